"""A population of plans as tensors, and sums along their routes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from gpufvrp.batch.sums import binned, in_fixed_point

_NAMES = ("tours", "starts", "tags", "not_before")


def inverse(permutations: Tensor) -> Tensor:
    """Entry k becomes the place, from 1, at which k + 1 stands."""
    places = torch.arange(1, permutations.shape[-1] + 1, device=permutations.device)
    return torch.empty_like(permutations).scatter_(
        -1, permutations - 1, places.expand_as(permutations)
    )


@dataclass(frozen=True)
class Plans:
    """Each member is its routes written one after another, without the depot."""

    tours: Tensor  # [population, position] customers, int64
    starts: Tensor  # [population, position] true where a route begins, and always at position 0
    # With a fleet: twice the route's kind of vehicle, plus 1 where a further trip begins.
    tags: Tensor | None = None
    # Where a search chooses departures, at each route's first stop: it leaves no sooner than this.
    not_before: Tensor | None = None
    # [population, position, break] the route's entries before the leg of each, or -1 if it is not
    # taken. Only a plan that states its breaks has them, and no operator passes them on.
    breaks: Tensor | None = None

    @classmethod
    def from_routes(
        cls, members: Sequence[Sequence[Sequence[int]]], device: torch.device | str = "cpu"
    ) -> "Plans":
        tours = [[stop for route in routes for stop in route] for routes in members]
        starts = [[k == 0 for route in routes for k in range(len(route))] for routes in members]
        return cls(torch.tensor(tours, device=device), torch.tensor(starts, device=device))

    @classmethod
    def side_by_side(cls, first: "Plans", second: "Plans", runs: int) -> "Plans":
        """Each run's members of `first`, then its members of `second`."""

        def joined(*halves: Tensor) -> Tensor:
            by_run = [half.unflatten(0, (runs, len(half) // runs)) for half in halves]
            return torch.cat(by_run, dim=1).flatten(0, 1)

        return cls(*map(joined, first.tensors, second.tensors))

    @property
    def tensors(self) -> tuple[Tensor, ...]:
        return tuple(tensor for name in _NAMES if (tensor := getattr(self, name)) is not None)

    def mapped(self, change: Callable[[Tensor], Tensor]) -> "Plans":
        return Plans(*map(change, self.tensors))

    def __len__(self) -> int:
        return len(self.tours)

    def __getitem__(self, members: Tensor | slice) -> "Plans":
        if isinstance(members, slice):
            return self.mapped(lambda values: values[members])
        return self.mapped(lambda values: values.index_select(0, members))

    def where(self, keep: Tensor, other: "Plans") -> "Plans":
        """These plans where the `[population]` mask is true, and `other` elsewhere."""
        pairs = zip(self.tensors, other.tensors, strict=True)
        return Plans(*(ours.where(keep[:, None], theirs) for ours, theirs in pairs))

    def routes(self, member: int) -> list[list[int]]:
        """One member, read back to the host."""
        routes: list[list[int]] = []
        stops, starts = self.tours[member].tolist(), self.starts[member].tolist()
        for stop, start in zip(stops, starts, strict=True):
            if start:
                routes.append([])
            routes[-1].append(stop)
        return routes

    @cached_property
    def ends(self) -> Tensor:
        return self.starts.roll(-1, 1)

    @cached_property
    def vehicle_types(self) -> Tensor:
        return torch.zeros_like(self.tours) if self.tags is None else self.tags >> 1

    @cached_property
    def reloads(self) -> Tensor:
        if self.tags is None:
            return torch.zeros_like(self.starts)
        return (self.tags & 1).bool() & ~self.starts

    @cached_property
    def trips(self) -> "Plans":
        """Each trip as if it were a route."""
        return Plans(self.tours, self.starts if self.tags is None else self.starts | self.reloads)

    @cached_property
    def previous(self) -> Tensor:
        """`[population, position]` the node visited before: the depot where a route begins."""
        return self.tours.roll(1, 1).masked_fill(self.starts, 0)

    @cached_property
    def route_index(self) -> Tensor:
        return self.starts.cumsum(1) - 1

    @cached_property
    def positions(self) -> Tensor:
        return torch.arange(self.tours.shape[1], device=self.tours.device).expand_as(self.tours)

    @cached_property
    def first_position(self) -> Tensor:
        """`[population, position]` where the route of each position begins."""
        return (self.positions * self.starts).cummax(1).values

    @cached_property
    def entries_before(self) -> Tensor:
        """`[population, position]` the route's stops and reloads before each position."""
        return self.positions - self.first_position + self.running_sum(self.reloads.long())

    @cached_property
    def last_position(self) -> Tensor:
        ends = self.positions.masked_fill(~self.ends, self.tours.shape[1])
        return ends.flip(1).cummin(1).values.flip(1)

    @cached_property
    def stops(self) -> Tensor:
        """`[population, position]` how many the route of each position has."""
        return self.last_position - self.first_position + 1

    def running_sum(self, values: Tensor) -> Tensor:
        """Cumulative sums of `[population, position, ...]` that begin anew with each route."""
        return in_fixed_point(values, self._running_sum_of_wholes)

    def _running_sum_of_wholes(self, values: Tensor) -> Tensor:
        totals = values.cumsum(1)
        if values.ndim == 2:
            return totals - (totals - values).gather(1, self.first_position)
        members = torch.arange(len(self), device=values.device)[:, None]
        return totals - (totals - values)[members, self.first_position]

    def running_max(self, values: Tensor) -> Tensor:
        """Cumulative maxima of `[population, position]` that begin anew with each route."""
        span = values.amax(1, keepdim=True) - values.amin(1, keepdim=True) + 1
        return values.gather(1, (values + self.route_index * span).cummax(1).indices)

    def at_last(self, values: Tensor) -> Tensor:
        """`[population, position]` the value at the last stop of each position's route."""
        return values.gather(1, self.last_position)

    def increments(self, running: Tensor) -> Tensor:
        """The inverse of `running_sum`, for `[population, position]`."""
        return running - running.roll(1, 1).masked_fill(self.starts, 0)

    def route_sums(self, values: Tensor) -> Tensor:
        """`[population, position]` the sum of `values` over the route of each position."""
        return binned(values, self.route_index, values.shape[1]).gather(1, self.route_index)

    def routes_by_type(self, kinds: int) -> Tensor:
        """`[population, kind]`, without the customers that are left out."""
        counts = self.tours.new_zeros(len(self), kinds + 1)
        return counts.scatter_add(1, self.vehicle_types, self.starts.long())[:, :-1]

    def in_chunks(self, size: int, compute: Callable[["Plans"], Tensor]) -> Tensor:
        """`compute` on at most `size` members at a time, to bound its memory."""
        size = max(size, 1)
        if size >= len(self):
            return compute(self)
        return torch.cat(
            [compute(self[first : first + size]) for first in range(0, len(self), size)]
        )


def named(plans: Plans, prefix: str = "") -> dict[str, Tensor]:
    return {prefix + name: values for name, values in zip(_NAMES, plans.tensors, strict=False)}


def from_named(tensors: Mapping[str, Tensor]) -> Plans:
    return Plans(*(tensors[name] for name in _NAMES if name in tensors))
