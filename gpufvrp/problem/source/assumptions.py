"""What a plan's figures take for granted."""

import math
from collections.abc import Iterator

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.wording.plural import counted

_OF_AMOUNTS = "instance.spread=[0.2,0.3] or instance.history"
_OF_TIMES = "instance.travel_factors=[0.9,1,1.5]"


def assumptions(instance: Instance, plan: Plan | None = None) -> list[str]:
    """Each with its setting. Without a plan, those that may come to matter."""
    reloads = any(kind.trips > 1 for kind in instance.fleet) or instance.has_uncertain_demands
    if plan is not None:
        reloads = any(route.reloads or route.refill_chance >= 1e-9 for route in plan.details)
    timed = instance.has_times and (plan is None or plan.model.windows != "none")
    return [
        *_about_uncertainty(instance),
        *_about_distances(instance),
        *(_about_times(instance, reloads) if timed else ()),
        *_about_priorities(instance, plan),
    ]


def _about_priorities(instance: Instance, plan: Plan | None) -> Iterator[str]:
    if plan and plan.left_out and instance.ledger.lacking.get("top_priority"):
        yield "Higher numbers have priority; if 1 comes first, set instance.top_priority=lowest."


def _about_distances(instance: Instance) -> Iterator[str]:
    on_earth = instance.lat_lon is not None
    if instance.ledger.lacking.get("distances") and (on_earth or instance.clock):
        yield (
            "Distances are straight lines, as the crow flies, and roads are longer; set "
            f"{'instance.roads to a street map, or ' * on_earth}instance.distances to a matrix."
        )


def _about_times(instance: Instance, reloads: bool) -> Iterator[str]:
    lacking = instance.ledger.lacking
    if lacking.get("speed"):
        speed = f"at {instance.speed:g} km/h" if instance.clock else "one unit in one unit of time"
        yield f"Vehicles drive {speed}; set instance.speed."
    if stops := lacking.get("service"):
        where = f" at {counted(stops, 'stop')}" * (stops < instance.customers)
        yield (
            f"Service takes no time{where}; set instance.service to a usual stop's time, or "
            "instance.columns.service to a column."
        )
    starts = list(map(instance.opening_of, instance.fleet))
    if lacking and instance.clock and not any(starts) and math.isinf(instance.windows[0, 2]):
        yield (
            "The depot has no hours, so vehicles may leave at 00:00; set "
            "instance.depot_hours=[6:00,18:00] or the like."
        )
    if reloads and lacking.get("reload_time"):
        work = "Unloading" if instance.only_collects else "A reload"
        yield f"{work} at the depot takes no time; set instance.reload_time."


def _about_uncertainty(instance: Instance) -> list[str]:
    demands = instance.demands
    if not instance.is_uncertain:
        ways = f"{_OF_AMOUNTS} for amounts" + f", and {_OF_TIMES} for times" * instance.has_times
        return [f"No uncertainty was given, so this says nothing of risk; set {ways}."]
    found = []
    if demands.is_sample:
        days = counted(round(demands.observed_days), "day")
        days = f"what is worth {days}" if demands.is_weighted else f"the {days}"
        found.append(
            f"Risks rest on {days} of instance.history, so a later day may ask for more than any "
            "of them. 'Up to' is how high a chance may then be, with 95% confidence."
        )
    if not instance.has_uncertain_demands and demands.highest.any():
        found.append(f"Amounts are taken as exact; set {_OF_AMOUNTS}.")
    if instance.has_times and not instance.has_fuzzy_travel:
        found.append(f"Travel times are taken as exact, so traffic delays nobody; set {_OF_TIMES}.")
    return found
