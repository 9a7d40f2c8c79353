"""With no load rule, routes are planned on restocking, so the search must price it.

This is the recursion of `batch/restocking.py`, on fewer cells. Insertion is still guided by the
detours. With the load rule, a plan that is good for those is good for restocking too.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
import warp as wp

from gpufvrp.batch.lattice import cells_for, in_cells
from gpufvrp.kernels.rules.recourse.rule import RECOURSE
from gpufvrp.kernels.rules.recourse.series import refill_trip, scale_of
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import appraise
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.distances import distance
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import reloads_before, trip_origin, vehicle_of
from gpufvrp.kernels.search.state import Member, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule
from gpufvrp.kernels.walk import Walk

RESTOCKING = KernelRule(
    "restocking",
    lambda problem: (
        RECOURSE.used(problem)
        and problem.model.recourse == "restock"
        and not problem.model.credibility
    ),
    needs=[RECOURSE],
)
_SMOOTH_CELLS, _MOST_CELLS = 63, 191
_WIDEST = wp.constant(192)  # cells of a demand; a larger one counts as that
_Aboard: Any = wp.types.vector(_MOST_CELLS + 1, wp.float32)
_Rests: Any = wp.types.vector(_MOST_CELLS + 1 + _WIDEST, wp.float32)
_NEGLIGIBLE = 1e-5


@RESTOCKING.adds_to(ProblemData)
class RestockingData:
    cells: int  # in the largest capacity
    cell_chances: wp.array2d[float]  # [node, cell]
    cell_spans: wp.array2d[int]  # [node, (first, last)] that are not negligible


@RESTOCKING.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    instance = tables.problem.instance
    laws = [instance.demands.law_of(node) for node in tables.order.tolist()]
    cells = cells_for(laws, instance.capacity, (_SMOOTH_CELLS, _SMOOTH_CELLS), _MOST_CELLS)
    cells = cells if cells <= _MOST_CELLS else _SMOOTH_CELLS
    amounts = (in_cells(law, instance.capacity / cells) for law in laws)
    chances = np.array(
        [np.bincount(a.cells.clip(max=_WIDEST), a.chances, _WIDEST + 1) for a in amounts]
    )
    notable = chances > _NEGLIGIBLE
    spans = np.column_stack([notable.argmax(1), _WIDEST - notable[:, ::-1].argmax(1)])
    chances *= notable / (chances * notable).sum(1, keepdims=True)
    spans_there = torch.as_tensor(spans, device=tables.order.device)
    fill(data, cells=cells, cell_chances=tables.problem.tensor(chances), cell_spans=spans_there)


@RESTOCKING.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    vehicle = vehicle_of(data, member, slot)
    full = wp.max(int(float(data.cells) / scale_of(vehicle) + 1.0e-3), 1)
    onward = _Aboard()  # what the rest of the trip costs, by the cells that are left after a stop
    rests = _Rests()
    detour = float(0.0)
    node = following(member, data.nodes + slot, not backward)
    while node < data.nodes and verdict.detour > 0.0:
        widest = data.cell_spans[node, 1]
        round_trip = refill_trip(data, vehicle, node)
        left = int(0)
        while left <= full:
            rests[_WIDEST + left] = onward[left]
            onward[left] = 0.0
            left += 1
        for short in range(1, widest + 1):
            rests[_WIDEST - short] = rests[_WIDEST - short + full] + round_trip
        for amount in range(data.cell_spans[node, 0], widest + 1):
            chance = data.cell_chances[node, amount]
            aboard = int(0)
            while aboard <= wp.where(chance > 0.0, full, -1):
                onward[aboard] = onward[aboard] + chance * rests[_WIDEST + aboard - amount]
                aboard += 1
        before = following(member, node, not backward)
        if before >= data.nodes or reloads_before(data, member, node):
            source = trip_origin(data, member, vehicle, node)
            used = wp.where(
                source < data.nodes, data.cumulants[wp.min(source, data.nodes - 1)][0], 0.0
            )
            detour += onward[wp.max(full - int(used * float(data.cells) + 0.5), 0)]
            onward = _Aboard()
        else:
            home = vehicle.home if USES.fleet else 0
            by_depot = distance(data, before, home) + distance(data, home, node)
            by_depot += onward[full] - distance(data, before, node)
            each = int(0)
            while each <= full:
                onward[each] = wp.min(onward[each], by_depot)
                each += 1
        node = before
    verdict.cost += vehicle.detour_price * (detour - verdict.detour)
    verdict.detour = detour
