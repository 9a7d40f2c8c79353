"""What the network is told of each leg. `kernels/rules/learned_cost.py` computes the same."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.problem.instance import Instance
from gpufvrp.route_costs.route_keys import RouteKey
from gpufvrp.route_costs.traits import Trait, Traits

LEG_INPUTS = (
    *("length", "length before", "length so far"),
    *("aboard", "delivered here", "delivered so far", "stops so far", "stops to go"),
    *("to a depot", "from a depot", "across", "up"),
    *("arrival", "early", "late", "one"),
)
_NAMED_VEHICLES = 8
INPUTS = len(LEG_INPUTS) + 4 + _NAMED_VEHICLES  # and then the traits of the leg's customer
ONE = LEG_INPUTS.index("one")


class LegInputs(NamedTuple):
    inputs: Tensor  # [route, leg, input]
    driven: Tensor  # [route, leg] 0 beyond the route's end
    stops: Tensor  # [route, leg] the customer at its end, or 0
    vehicles: Tensor  # [route]

    @property
    def lengths(self) -> Tensor:
        return (self.inputs[..., 0] * self.driven).sum(1)


def vehicle_inputs(instance: Instance) -> np.ndarray:
    """`[vehicle, input]` the same on every leg: its terms, and which of the first few it is."""
    terms = [(v.capacity, v.fixed_cost, v.distance_cost, v.time_cost) for v in instance.fleet]
    return np.hstack([terms, np.eye(len(terms), _NAMED_VEHICLES)])


class InputReader:
    def __init__(self, problem: Problem, given: Instance, horizon: float) -> None:
        self.problem, self.horizon = problem, horizon
        self.vehicles = problem.tensor(vehicle_inputs(given))
        depots = torch.tensor(given.depot_nodes, device=problem.device)[:, None]
        nodes = torch.arange(len(given.ids), device=problem.device)
        figures = {"one": torch.ones_like(nodes), "demand": problem.loads}
        figures |= {"from a depot": problem.distances[depots, nodes].amin(0)}
        figures |= dict(zip(("across", "up"), problem.places.T, strict=True))
        if problem.timed:
            ends = {"opens": problem.opens, "closes": problem.closes}
            figures |= {
                name: problem.clock(end).clamp(0, 1e3 * horizon) for name, end in ends.items()
            }
            figures |= {"service": problem.service}
        arrays = {name: values.double().cpu().numpy() for name, values in figures.items()}
        self.traits = Traits(given, arrays | {"pickup": given.pickups})
        self.read_on_legs(self.traits.on_legs)

    def read_on_legs(self, traits: list[Trait]) -> None:
        self.on_legs, self.of_nodes = traits, self.problem.tensor(self.traits.values(traits))

    def __call__(self, keys: Sequence[RouteKey]) -> LegInputs:
        problem, fleet = self.problem, self.problem.instance.fleet
        paths = np.zeros((len(keys), max(len(key.stops) for key in keys) + 2), dtype=np.int64)
        for row, (vehicle, stops) in zip(paths, keys, strict=True):
            kind = fleet[vehicle]
            row[: len(stops) + 2] = (
                kind.depot,
                *(stop or kind.depot for stop in stops),
                kind.end or 0,
            )
        nodes = torch.as_tensor(paths, device=problem.device)
        vehicles, sizes = nodes.new_tensor([(key.vehicle, len(key.stops)) for key in keys]).T
        here, there, place = nodes[:, :-1], nodes[:, 1:], torch.arange(paths.shape[1] - 1).to(nodes)
        terms = problem.vehicle_types.terms
        absent = (place == sizes[:, None]) & (terms.returns[vehicles, None] == 0)  # an open end
        to_depot, from_depot = ((n == 0) | (n > problem.customers) for n in (there, here))
        length, left = problem.distances[here, there] * ~absent, problem.loads[there]

        def before(values: Tensor) -> Tensor:
            return values.cumsum(1) - values

        delivered = before(left) - (before(left) * from_depot).cummax(1).values
        onward = (left.sum(1, keepdim=True) - before(left)).flip(1)
        aboard = (onward - (onward * to_depot.flip(1)).cummax(1).values).flip(1)
        visits = (~to_depot).double()
        columns = [
            *(length, length.roll(1, 1) * (place > 0), before(length)),
            *(
                aboard,
                left,
                delivered,
                before(visits),
                visits.sum(1, keepdim=True) - before(visits),
            ),
            *(to_depot, from_depot, *(problem.places[there] * ~absent[..., None]).unbind(2)),
            *self._times(here, there, absent, to_depot, vehicles),
            torch.ones_like(length),
        ]
        of_vehicles = self.vehicles[vehicles, None].expand(-1, len(place), -1)
        inputs = torch.cat([torch.stack(columns, 2), of_vehicles, self.of_nodes[there]], 2)
        return LegInputs(inputs, (place <= sizes[:, None]).double(), there * ~to_depot, vehicles)

    def _times(
        self, here: Tensor, there: Tensor, absent: Tensor, to_depot: Tensor, vehicles: Tensor
    ) -> list[Tensor]:
        """Of a vehicle that leaves as soon as its shift allows. Times are the kernel's."""
        problem, terms = self.problem, self.problem.vehicle_types.terms
        arrivals = torch.zeros_like(here, dtype=torch.float64)
        if not problem.timed:
            return [arrivals] * 3
        opens, closes = problem.clock(problem.opens[there]), problem.clock(problem.closes[there])
        ready = opens.masked_fill(to_depot | (not problem.model.waits), -torch.inf)
        stays = torch.where(to_depot, terms.reload_time[vehicles, None], problem.service[there])
        drives = problem.travel[here, there] * ~absent
        clock = problem.clock(terms.departure[vehicles]).clamp(min=0)
        for leg in range(here.shape[1]):
            arrivals[:, leg] = clock + drives[:, leg]
            clock = arrivals[:, leg].maximum(ready[:, leg]) + stays[:, leg]
        early = (opens - arrivals).clamp(0, self.horizon).masked_fill(to_depot, 0)
        late = (arrivals - closes).clamp(min=-self.horizon).masked_fill(to_depot, -self.horizon)
        return [arrivals, early, late]
