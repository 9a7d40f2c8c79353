"""Stops that are passed over on some days. A route pays for its mean length.

Insertion is guided by the whole length, and the measure decides. `batch/skipping.py` is the
definition.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
import warp as wp

from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import appraise
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData
from gpufvrp.kernels.search.routes.distances import distance_to
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import origin, reloads_before, target, vehicle_of
from gpufvrp.kernels.search.state import Member, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, always_inlined
from gpufvrp.kernels.walk import Walk
from gpufvrp.problem.rules import empty_days

SKIPPING = KernelRule("skipping", lambda problem: problem.skips)
_MOST_DAYS = 512
_NEGLIGIBLE = wp.constant(1.0e-5)


@SKIPPING.adds_to(ProblemData)
class SkippingData:
    order_chances: wp.array[float]
    order_days: wp.array2d[wp.int64]  # [word, node] a bit for each day of a history with an order
    order_words: int
    day_share: float


@SKIPPING.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    problem, demands = tables.problem, tables.problem.instance.demands
    ordered = np.ones((len(demands.triangles), 1), bool)
    if problem.model.skip_empty:
        count = _MOST_DAYS if demands.is_weighted else min(demands.days, _MOST_DAYS)
        days = np.searchsorted(demands.day_shares.cumsum(), (np.arange(count) + 0.5) / count)
        ordered = ~empty_days(problem.instance)[:, days]
    bits = np.ascontiguousarray(np.pad(ordered, ((0, 0), (0, -ordered.shape[1] % 64))))
    words = torch.as_tensor(np.packbits(bits, axis=1).view(np.int64), device=problem.device)
    fill(
        data,
        order_chances=problem.tensor(demands.order_chances)[tables.order],
        order_days=words[tables.order].T.contiguous(),
        order_words=words.shape[1],
        day_share=1 / ordered.shape[1],
    )


@wp.func_native("""
    wp::uint64 x = wp::uint64(days);
    x -= (x >> 1) & 0x5555555555555555ULL;
    x = (x & 0x3333333333333333ULL) + ((x >> 2) & 0x3333333333333333ULL);
    return (float)((((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56);
""")
def _count(days: wp.int64) -> float: ...


@always_inlined
def _saved_on_leg(
    data: ProblemData, member: Member, last: int, begins: int, there: int, backward: bool
) -> float:
    """To the place `there`. `last` is the stop before it on a trip that `begins` at a place."""
    stop = wp.where(there < data.nodes, there, 0)
    mean = float(0.0)
    for word in range(data.order_words):
        days = data.order_days[word, stop]
        chance = data.order_chances[stop]
        node = int(last)
        while node != NOWHERE and days != wp.int64(0) and chance > _NEGLIGIBLE:
            both = days & data.order_days[word, node]
            ordered = data.order_chances[node]
            mean += chance * ordered * _count(both) * distance_to(data, there, node)
            if ordered < 1.0:
                chance *= 1.0 - ordered
            else:
                days = days ^ both
            before = following(member, node, not backward)
            first = before >= data.nodes or reloads_before(data, member, node)
            node = wp.where(first, NOWHERE, before)
        mean += chance * _count(days) * distance_to(data, there, begins)
    return distance_to(data, there, wp.where(last == NOWHERE, begins, last)) - data.day_share * mean


@SKIPPING.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    vehicle = vehicle_of(data, member, slot)
    begins = origin(data, vehicle, data.nodes)
    node = data.nodes + slot
    last = int(NOWHERE)
    saved = float(0.0)
    for _ in range(member.routes[slot].stops + 1):
        node = following(member, node, backward)
        if USES.trips:
            if reloads_before(data, member, node):
                saved += _saved_on_leg(data, member, last, begins, vehicle.home, backward)
                begins = vehicle.home
                last = NOWHERE
        saved += _saved_on_leg(data, member, last, begins, target(data, vehicle, node), backward)
        last = node
    verdict.cost -= vehicle.rate * saved
