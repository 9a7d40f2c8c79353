"""What the terminal, the page and the workbook all say of a plan."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpufvrp.problem.plan import Plan, Route
from gpufvrp.problem.plan_views.changes import Change
from gpufvrp.problem.sweep import WORTH_SAFETY, Sweep
from gpufvrp.problem.wording.plural import counted
from gpufvrp.report.measures import Measures
from gpufvrp.report.wording import amount, brief, chance


def route_title(shown: Measures, number: int, route: Route) -> str:
    return f"Route {number}" + f": {route.vehicle}" * (len(shown.instance.fleet) > 1)


def left_out(shown: Measures, plan: Plan) -> str:
    """For every headline. A plan that is not feasible may lack orders that must be served."""
    orders = shown.instance.customers
    missing = orders - len({stop for route in plan.routes for stop in route if stop})
    return (
        f"{missing:,} of {counted(orders, 'order')} {'is' if missing == 1 else 'are'} left out"
        * bool(missing)
    )


def headline(shown: Measures, plan: Plan) -> str:
    total = f"Expected total {amount(plan.cost.total)} on {counted(len(plan.routes), 'route')}"
    return "; ".join(filter(None, [total, left_out(shown, plan)]))


def loading(shown: Measures, route: Route) -> str:
    """The stated chances hold only with this aboard."""
    instance = shown.instance
    often = (
        f"on {shown.chance(route.refill_chance)} of days"
        if instance.has_uncertain_demands
        else "on the way"
    )
    may_refill = route.refill_chance >= 1e-9 or instance.demands.is_sample
    if instance.only_collects:
        collected = sum(trip.likely for trip in route.trips)
        roughly = "about " * instance.has_uncertain_demands
        about = f" Collect {roughly}{shown.load(round(collected, 3))}."
        full = f" It fills up {often}: then unload at the depot, and go on."
        return "Leave empty." + about * bool(collected) + full * may_refill
    capacity = instance.vehicle(route.vehicle).capacity
    first, *others = (shown.load(load) + " (full)" * (load == capacity) for load in route.to_load)
    first += ", which leaves room for the pickups" * bool(route.aboard)
    then = f", then {' and '.join(others)} for the next {'trips' if others[1:] else 'trip'}" * bool(
        others
    )
    short = "runs low or short" if any(route.refill_below) else "runs short"
    return (
        f"Load {first}{then}." + f" Even so, it {short} {often}: refill at the depot." * may_refill
    )


def route_faults(route: Route) -> list[str]:
    return [f"NOT FEASIBLE: {violation.rule}: {violation.text}." for violation in route.violations]


def route_summary(shown: Measures, route: Route) -> list[str]:
    trips = f" in {len(route.trips)} trips" * (len(route.trips) > 1)
    driver = shown.instance.listed.drivers.get(route.vehicle)
    lines = [loading(shown, route)] if any(route.to_load) or shown.instance.only_collects else []
    lines.append(
        f"Driver: {driver}. " * bool(driver)
        + f"{counted(len(route.ids), 'stop')}{trips}, {shown.distance(route.distance)}."
    )
    if route.back is None:
        return lines
    end, spread = "Back" if route.end is not None else "Finish", shown.spread(route.back)
    usually = f", and on 9 days in 10 from {spread}" * bool(spread)
    lines.append(
        f"Leave at {shown.time(route.departure)}. {end} at about "
        f"{shown.time(route.back.median)}{usually}."
    )
    for taken in filter(None, route.breaks):
        length = shown.duration(taken.end - taken.start)
        lines.append(f"Take a break of {length} at about {shown.time(taken.start)}.")
    if route.latest_departure is not None:
        lines.append(
            f"You can leave as late as {shown.time(route.latest_departure)}, which only cuts "
            "the waiting."
        )
    return lines


def time_totals(shown: Measures, plan: Plan) -> str | None:
    if not any(route.schedule for route in plan.details):
        return None
    working, waiting = (
        sum(getattr(r, key) for r in plan.details) for key in ("duration", "waiting")
    )
    waits = f"{shown.duration(waiting)} is waiting" if shown.shows(waiting) else "none is waiting"
    take = "the route takes" if len(plan.details) == 1 else "the routes take"
    done = sum(stop.done for route in plan.details for stop in route.schedule)
    since = f"At {shown.time(plan.now)}, {counted(done, 'stop is', 'stops are')} done"
    since += "; risks are for the rest of the day. " if shown.instance.is_uncertain else ". "
    return (
        since * (plan.now is not None)
        + f"As planned, {take} {shown.duration(working)} in all, of which {waits}."
    )


def is_costed_by_calls(plan: Plan) -> bool:
    return bool(plan.own_cost and plan.own_cost.most_calls)


def own_cost(plan: Plan) -> str:
    own_cost = plan.own_cost
    if own_cost is None:
        return ""
    if not own_cost.most_calls:
        return (
            f"{own_cost.name} chose this plan by its own cost, which is {amount(own_cost.total)}."
        )
    calls = f"{counted(own_cost.calls, 'time')}, of at most {own_cost.most_calls:,}"
    spent = f"{own_cost.name} was called {calls}."
    if own_cost.held_out_error is not None:
        model = "A network" if own_cost.model == "network" else "A linear model"
        error = chance(own_cost.held_out_error)
        spent += f" {model} priced the moves, and missed new routes by {error}."
    if own_cost.gain:
        spent += f" That gained about {chance(own_cost.gain)} over a plan by distance alone."
    return f"{spent} By the model's own prices the plan costs {amount(own_cost.model_total)}."


def cost_parts(shown: Measures, plan: Plan) -> str:
    cost, model, fleet = plan.cost, plan.model, shown.instance.fleet
    if is_costed_by_calls(plan):
        beside = {"prizes given up": cost.prizes, "standard error": cost.standard_error}
        named = "".join(f", {name} {amount(value)}" for name, value in beside.items() if value)
        return f"calls to route_cost, over a distance of {shown.distance(cost.distance)}{named}"
    paid_time = model.time_cost or any(kind.time_cost for kind in fleet)
    fixed = sum(
        model.vehicle_cost + shown.instance.vehicle(r.vehicle).fixed_cost for r in plan.details
    )
    parts = [
        (f"expected {shown.refill} detours", cost.recourse, shown.distance),
        (
            "mean working time" if model.timing == "expected" else "working time",
            cost.duration * bool(paid_time),
            shown.duration,
        ),
        ("early", cost.early * (model.early_cost > 0), shown.duration),
        ("late", cost.late, shown.duration),
        ("dissatisfaction", cost.dissatisfaction * (model.dissatisfaction_cost > 0), amount),
        ("fixed costs", fixed, amount),
        ("prizes given up", cost.prizes, amount),
        ("standard error", cost.standard_error, amount),
    ]
    texts = [(name, show(value)) for name, value, show in parts if value > 1e-6]
    others = [f"{name} {text}" for name, text in texts if text not in ("0 min", "0.0 km")]
    if model.windows != "none" and np.isfinite(shown.instance.windows[:, 1]).any():
        others.append(f"mean satisfaction {plan.mean_satisfaction:.2f}")
    return ", ".join([f"distance {shown.distance(cost.distance)}", *others])


def units_in_use(shown: Measures, plan: Plan) -> str:
    rates = {plan.model.distance_cost * kind.distance_cost for kind in shown.instance.fleet}
    rate = " to ".join(map(brief, sorted({min(rates), max(rates)})))
    units = {"distances": shown.distance_unit, "loads": shown.load_unit}
    units |= {"times": shown.time_unit} if any(route.schedule for route in plan.details) else {}
    *others, last = [name for name, unit in units.items() if not unit] or [""]
    listed = f"{', '.join(others)} and {last}" if others else last
    prices = f"Each {shown.distance_unit or 'unit of distance'} costs {rate}."
    return prices + f" {listed.capitalize()} are in the file's own units." * bool(listed)


def change_summary(changes: Sequence[Change]) -> str:
    counts = Counter(change.change for change in changes)
    words = {"moved": "moved to another vehicle", "reordered": "reordered within their route"}
    words |= {"shifted": "shifted in time"}
    parts = [f"{count} {words.get(kind, kind)}" for kind, count in counts.most_common()]
    return f"Changed from the earlier plan: {', '.join(parts) or 'nothing'}."


def change_line(shown: Measures, change: Change) -> str:
    shift = change.shift or 0
    when = f"{shown.duration(abs(shift))} {'later' if shift > 0 else 'sooner'}" * shown.shows(
        abs(shift)
    )
    if change.change == "shifted":
        return f"{when}, on route {change.after}"
    return ", ".join(filter(None, [_whereabouts(change), when]))


def _whereabouts(change: Change) -> str:
    if change.change == "moved":
        same = change.before == change.after
        where = (
            "to another vehicle" if same else f"from route {change.before} to route {change.after}"
        )
        return f"moved {where}"
    if change.after is None:
        return f"{change.change}; it was on route {change.before}"
    return f"{change.change} {'to' if change.change == 'added' else 'within'} route {change.after}"


def sweep_cell(sweep: Sweep, name: str, value: float | None) -> str:
    if value is None:
        return "-"
    if name == "extra_cost":
        return f"+{value:.1%}"
    if name in ("total", "recourse", "distance"):
        return amount(value)
    return chance(value) if name.endswith("chance") and name != sweep.key else brief(value)


def why_recommended(sweep: Sweep) -> str:
    if sweep.over_a_chance:
        return (
            f"It is the safest level that costs at most {WORTH_SAFETY:.0%} more than the cheapest."
        )
    if sweep.key == "vehicles":
        plans = [level.best for level in sweep.levels if level.best]
        priced = any(p.cost.total > 1.001 * (p.cost.distance + p.cost.recourse) for p in plans)
        advice = " To weigh a smaller fleet against the driving, set model.vehicle_cost."
        return "It is the smallest fleet that reaches the least cost." + advice * (not priced)
    return "It is the cheapest level."
