"""The fleet as tensors, and what each position of a plan gets from its vehicle."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import MAX_DURATION, ROUTE_LIMITS, Rule, prizes
from gpufvrp.problem.under_way.bindings import barred
from gpufvrp.problem.under_way.start import Start
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.working_day import Break

NODE_TERMS = 3  # the first of them are nodes


class Terms(NamedTuple):
    """A vehicle's terms under the model: plain numbers, or tensors by kind or by position."""

    home: Any
    start: Any  # where its first leg begins
    end: Any
    returns: Any  # 0 if the route finishes at its last stop, else 1
    capacity: Any
    trips: Any
    rate: Any  # the price of a unit of distance
    fixed_cost: Any
    time_cost: Any
    departure: Any  # the earliest
    closing: Any
    reload_time: Any
    flexible: Any  # 1 if its departure is chosen: its duration matters, and it has not left
    pace: Any  # the factor on its travel times
    driving_cost: Any
    service_cost: Any
    min_stops: Any
    begun: Any  # 1 if it has left; the next three are then as `Start` has them
    on_trip: Any
    work_before: Any
    idle_work: Any
    limits: Any  # a last axis has those of `ROUTE_LIMITS`

    def limit(self, rule: Rule) -> Any:
        limit = self.limits[..., ROUTE_LIMITS.index(rule)]
        return limit if limit.ndim else float(limit)

    @property
    def minds_duration(self) -> Any:
        return (self.time_cost > 0) | (self.limit(MAX_DURATION) < math.inf)


def terms_of(vehicle: Vehicle, instance: Instance, model: Model) -> Terms:
    timed = model.windows != "none"
    time_cost = (vehicle.time_cost + model.time_cost) * timed
    start = vehicle.start or Start(vehicle.depot, 0, price=model.vehicle_cost + vehicle.fixed_cost)
    timeless = time_cost == 0 and MAX_DURATION.limit(vehicle, model) == math.inf
    return Terms(
        home=vehicle.depot,
        start=start.place,
        end=vehicle.end or 0,
        returns=int(vehicle.end is not None),
        capacity=vehicle.capacity,
        trips=min(vehicle.trips - start.trips, instance.customers),
        rate=model.distance_cost * vehicle.distance_cost,
        fixed_cost=start.price,
        time_cost=time_cost,
        departure=instance.opening_of(vehicle),
        closing=instance.closing_of(vehicle),
        reload_time=float(instance.reload_times[vehicle.depot]),
        flexible=int(not (timeless or vehicle.start)),
        pace=1 / vehicle.speed_factor,
        driving_cost=vehicle.driving_cost * timed,
        service_cost=vehicle.service_cost * timed,
        min_stops=min(model.min_stops - start.stops, 2**30),
        begun=int(vehicle.start is not None),
        on_trip=int(start.on_trip),
        work_before=start.work,
        idle_work=start.idle_work,
        limits=np.array([r.limit(vehicle, model) - vehicle.used_up(r.name) for r in ROUTE_LIMITS]),
    )


class VehicleTypes:
    """Vehicles that can stand in for each other are one kind. The last row is `nobody`'s, who
    "drives" each customer that is left out as a route of its own.
    """

    def __init__(self, instance: Instance, model: Model, device: torch.device) -> None:
        numbers: dict[Vehicle, int] = {}
        self.of_vehicle = [numbers.setdefault(v.nameless(), len(numbers)) for v in instance.fleet]
        counts = np.bincount(self.of_vehicle, [vehicle.count for vehicle in instance.fleet])
        self.vehicles = [
            replace(kind, count=int(min(count, instance.customers)))
            for kind, count in zip(numbers, counts, strict=True)
        ]
        self.nobody = len(self.vehicles)
        at_home = sum(not kind.start for kind in self.vehicles)
        checks.number(at_home * instance.customers, "kinds x customers", most=limits.KIND_VALUES)
        rows = [*self.vehicles, self.vehicles[0]]
        self.listed = [terms_of(kind, instance, model) for kind in rows]

        def tensor(values: Any, dtype: torch.dtype = torch.float64) -> Tensor:
            return torch.as_tensor(np.array(values), dtype=dtype, device=device)

        columns = list(zip(*self.listed, strict=True))
        nodes = (tensor(column, torch.long) for column in columns[:NODE_TERMS])
        self.terms = Terms(*nodes, *map(tensor, columns[NODE_TERMS:]))
        self.counts = tensor([kind.count for kind in self.vehicles], torch.long)
        self.load_names = list(instance.loads)
        self.loads = (
            tensor([*instance.loads.values()]).view(-1, len(instance.ids)).T
        )  # [node, name]
        self.load_limits = tensor(
            [[dict(kind.limits).get(name, math.inf) for name in self.load_names] for kind in rows]
        )
        sets: dict[frozenset[str], int] = {}
        of_node = [sets.setdefault(needs, len(sets)) for needs in instance.needs]
        unfit = np.array([[not needs <= kind.skills for needs in sets] for kind in rows])[
            :, of_node
        ]
        self.barred = tensor(barred(instance, rows), torch.bool)  # [kind, node]
        strange = np.zeros_like(unfit)
        strange[:-1, [node for kind in rows for node in kind.regulars]] = True
        for lacking, kind in zip(strange, self.vehicles, strict=False):
            lacking[list(kind.regulars)] = False
        self.strange = tensor(strange, torch.bool)  # likewise: it had another vehicle before
        unfit[:, list(instance.kept)] |= strange[:, list(instance.kept)]
        self.unfit = tensor(unfit, torch.bool)  # likewise
        ranks = np.zeros(len(instance.ids), int)
        for kind in self.vehicles:
            ranks[list(kind.earlier_order)] = range(1, len(kind.earlier_order) + 1)
        self.earlier_ranks = tensor(ranks, torch.long)  # [node] on its route then, or 0
        self.prizes = tensor(prizes(instance, model))
        self.releases = tensor(instance.releases)
        # [kind, break, field of `Break`]; a kind that has fewer is padded with ones never due.
        most, idle = max(len(kind.breaks) for kind in rows), Break(0, -math.inf, math.inf)
        padded = [[*kind.breaks, *[idle] * (most - len(kind.breaks))] for kind in rows]
        self.breaks = tensor(padded).view(len(rows), most, len(idle))
        self.flexible = any(terms.flexible for terms in self.listed)
        self.minds_duration = any(terms.minds_duration for terms in self.listed)

    def at(self, plans: Plans) -> Terms:
        """Each `[population, position]`."""
        return Terms(*(column[plans.vehicle_types] for column in self.terms))
