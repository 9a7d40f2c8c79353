"""What differs between a plan and the one that it was made from."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.routes import AssignedRoute

_NOTICEABLE = 1  # minutes, or units of time
# Each route of the earlier plan, as each stop's id and its node today, if it still has one.
Earlier = list[list[tuple[str, int | None]]]


@dataclass(frozen=True)
class Change:
    """`before` and `after` are route numbers, each in its own plan."""

    id: str
    change: str  # added, dropped, left out, moved, reordered, or only shifted in time
    before: int | None
    after: int | None
    shift: float | None = None  # by how much later its service begins


def usual_move_cost(total: float, customers: int) -> float:
    """A quarter of what a stop costs, to one digit."""
    return float(f"{total / customers / 4 or 1:.1g}")


def statuses(plan: Plan, changes: Sequence[Change]) -> dict[int, str]:
    """By customer, for the sheets of a day that was replanned: done, added, moved or reordered."""
    by_id = {change.id: change.change for change in changes if change.change != "shifted"}
    stops = (stop for route in plan.details for stop in route.schedule if plan.now is not None)
    return {stop.customer: "done" if stop.done else by_id.get(stop.id, "") for stop in stops}


def successors(
    routes: Sequence[list[int]], earlier: Earlier, done: Container[int]
) -> dict[int, int]:
    """For each route that carries on an earlier one, that one's index.

    A stop that is done decides it, or else the most shared stops.
    """
    was_on = {node: index for index, stops in enumerate(earlier) for _, node in stops}
    shared = Counter[tuple[int, int]]()
    for index, route in enumerate(routes):
        for node in filter(was_on.__contains__, filter(None, route)):
            shared[index, was_on[node]] += len(was_on) if node in done else 1
    found: dict[int, int] = {}
    taken = set()
    for (new, old), _ in shared.most_common():
        if new not in found and old not in taken:
            found[new] = old
            taken.add(old)
    return found


def order_as_before(
    routes: list[list[int]], earlier: Earlier, done: Container[int] = ()
) -> list[int]:
    """Their indices. A route keeps its number, unless the plan now has fewer."""
    kept = {old: new for new, old in successors(routes, earlier, done).items() if old < len(routes)}
    others = iter(sorted(set(range(len(routes))) - set(kept.values())))
    return [kept[k] if k in kept else next(others) for k in range(len(routes))]


def changes_from(
    instance: Instance,
    plan: Plan,
    earlier: Earlier,
    before: Sequence[list[int]],
    starts: Mapping[int, float],
) -> Iterator[Change]:
    """`before` are the earlier routes with today's nodes, for their vehicles, and `starts`
    the times at which they were to be served.
    """
    was_on = {node: index for index, stops in enumerate(earlier) for _, node in stops}
    had = {node: AssignedRoute.of(route).vehicle for route in before for node in route}
    done = {stop.customer for route in plan.details for stop in route.schedule if stop.done}
    carried_on = successors(plan.routes, earlier, done)
    for index, (route, details) in enumerate(zip(plan.routes, plan.details, strict=True)):
        vehicle = instance.vehicle_numbers.get(details.vehicle)
        stops, stayed = [node for node in route if node], []
        open_ = (s for s in details.schedule if s.customer in starts and not s.done)
        shifts = {stop.customer: round(stop.start - starts[stop.customer], 6) for stop in open_}
        for node in stops:
            if node not in was_on:
                yield Change(instance.ids[node], "added", None, index + 1)
            elif was_on[node] != carried_on.get(index) or had.get(node) not in (None, vehicle):
                yield Change(
                    instance.ids[node], "moved", was_on[node] + 1, index + 1, shifts.get(node)
                )
            else:
                stayed.append(node)
        staying = set(stayed)
        former = [n for _, n in earlier[carried_on[index]] if n in staying] if stayed else []
        for node, other in zip(stayed, former, strict=False):
            if node != other or abs(shifts.get(node, 0)) >= _NOTICEABLE:
                change = "shifted" if node == other else "reordered"
                yield Change(
                    instance.ids[node], change, was_on[node] + 1, index + 1, shifts.get(node)
                )
    served = set().union(*plan.routes)
    for index, listed in enumerate(earlier):
        for id_, today in listed:
            if today not in served:
                yield Change(id_, "dropped" if today is None else "left out", index + 1, None)
