"""The counts and totals of an instance, by which a user can tell that it was read right."""

import math
from collections.abc import Iterator

import numpy as np

from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.rules import ROUTE_LIMITS, Dimension
from gpufvrp.problem.wording.plural import counted
from gpufvrp.report.measures import Measures
from gpufvrp.report.wording import exact

_MOST_LISTED = 12


def instance_totals(shown: Measures, with_vehicles: bool = True) -> list[str]:
    instance = shown.instance
    depots = [_depot(shown, node) for node in instance.depot_nodes[:_MOST_LISTED]]
    vehicles = [_vehicle(shown, kind) for kind in instance.fleet[:_MOST_LISTED]]
    for lines, count in ((depots, len(instance.depot_nodes)), (vehicles, len(instance.fleet))):
        lines += [f"and {count - _MOST_LISTED:,} more"] * (count > _MOST_LISTED)
    return [*_orders(shown), *depots, *vehicles * with_vehicles]


def _orders(shown: Measures) -> Iterator[str]:
    instance = shown.instance
    low, likely, high = instance.demands.planning_triangles.sum(0).tolist()
    spread = f" ({exact(low)} to {exact(high)})" * (low != high)
    yield (
        f"{counted(instance.customers, 'customer')}, with a demand of "
        f"{shown.load(likely)}{spread} in all"
    )
    yield from (
        f"further load: {exact(loads.sum())} {name}" for name, loads in instance.loads.items()
    )
    if instance.pickups.any():
        stops = counted(int(np.count_nonzero(instance.pickups)), "stop")
        yield f"{shown.load(instance.pickups.sum())} is collected, at {stops}"
    if shipments := int(np.count_nonzero(instance.deliver_to)):
        yield f"{counted(shipments, 'shipment')} from one stop to another"
    if several := np.isfinite(instance.gaps[..., 0]).any(1).sum():
        yield f"{counted(several, 'stop has', 'stops have')} several windows"
    if len(instance.traffic):
        changes = (f"{factor:g} from {shown.time(time)}" for time, factor in instance.traffic[:8])
        yield f"travel times are multiplied by {', '.join(changes)}"
    customers = slice(1, instance.customers + 1)
    opens, _, closes = instance.windows[customers].T
    if (timed := (opens > 0) | np.isfinite(closes)).any():
        span = shown.window((opens[timed].min(), closes[timed].max()))
        yield f"{counted(timed.sum(), 'window')}{', ' * bool(span)}{span}"
    if (service := instance.service[customers]).any():
        ends = dict.fromkeys(shown.duration(end) for end in (service.min(), service.max()))
        yield f"service takes {' to '.join(ends)}"
    if needy := sum(map(bool, instance.needs)):
        yield f"{counted(needy, 'order needs', 'orders need')} certain vehicles"


def _depot(shown: Measures, node: int) -> str:
    instance = shown.instance
    places = instance.coordinates if instance.lat_lon is None else instance.lat_lon
    place = "" if places is None else f" at {places[node, 0]:.9g}, {places[node, 1]:.9g}"
    hours = shown.window(tuple(instance.windows[node, ::2]))
    return f"depot {instance.ids[node]!r}{place}" + f", open {hours}" * bool(hours)


def _vehicle(shown: Measures, kind: Vehicle) -> str:
    instance = shown.instance
    count = "any number" if math.isinf(kind.count) else f"{kind.count:g}"
    parts = [f"capacity {shown.load(kind.capacity)}", *(f"{exact(v)} {k}" for k, v in kind.limits)]
    parts += [f"from {instance.ids[kind.depot]!r}"] * (len(instance.depot_nodes) > 1)
    parts += filter(None, [shown.window(kind.shift)])
    measures = {Dimension.LENGTH: shown.distance, Dimension.TIME: shown.duration}
    for rule in ROUTE_LIMITS:
        if (limit := getattr(kind, rule.name)) < math.inf:
            most = measures.get(rule.dimension, exact)(limit)
            parts.append(f"at most {most} {rule.bounds}".strip())
    parts += [f"up to {kind.trips:g} trips".replace("up to inf", "any number of")] * (
        kind.trips > 1
    )
    parts += [f"{kind.speed_factor:.3g} times as fast"] * (kind.speed_factor != 1)
    for rest in kind.breaks:
        show, since = (
            (shown.duration, " after leaving") if rest.from_departure else (shown.time, "")
        )
        begins = f"{show(rest.opens)} to {show(rest.closes)}{since}"
        parts.append(f"a break of {shown.duration(rest.duration)} that begins {begins}")
    parts += [f"fixed cost {kind.fixed_cost:g}"] * bool(kind.fixed_cost)
    rate = f"{kind.distance_cost:.4g} a {shown.distance_unit or 'unit of distance'}"
    parts += [rate] * (kind.distance_cost != 1)
    wage = (
        f"{60 * kind.time_cost:.4g} an hour"
        if instance.clock
        else f"{kind.time_cost:g} a unit of time"
    )
    parts += [wage] * bool(kind.time_cost)
    parts += [f"skills {', '.join(sorted(kind.skills)[:5])}"] * bool(kind.skills)
    return f"vehicle {kind.id!r} ({count}): {', '.join(parts)}"
