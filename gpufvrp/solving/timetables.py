"""A plan's departures and breaks, as the search kernel chose them when it priced the plan."""

import torch

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_routes
from gpufvrp.kernels.search.annealer import FIRST_PENALTY, Annealer, Assignment
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import BREAK


def timed_routes(problem: Problem, plan: Plans) -> list[list[int]]:
    """`to_routes` for one plan, with those two where they take a search. Reads the device."""
    if not problem.chooses_times:
        return to_routes(problem, plan, 0)
    if problem.timetabler is None:
        problem.timetabler = Annealer(problem, 1)
    annealer, types, whole = (
        problem.timetabler,
        problem.vehicle_types,
        Assignment.whole(problem, plan),
    )
    # With no idle vehicle, loading the plan changes nothing.
    used = plan.routes_by_type(types.nobody)[:, None]
    work = Assignment(
        plan, whole.loose, whole.bounds, used.maximum((used.sum() == 0) * whole.vehicles)
    )
    penalty = torch.full((1, 4), FIRST_PENALTY, device=problem.device)
    loaded = annealer(work, 0, 0 * penalty[:, 0], penalty, torch.Generator(problem.device)).best
    firsts = loaded.tours[loaded.starts].tolist()
    measured = dict(zip(firsts, annealer.measured_routes(), strict=False))
    routes: list[list[int]] = []
    for route in map(AssignedRoute.of, to_routes(problem, loaded, 0)):
        timing, vehicle = measured[route[0]], route.vehicle or 0
        count = len(problem.instance.fleet[vehicle].breaks) * (BREAK in problem.rules)
        breaks = [None if leg < 0 else leg for leg in timing["break_legs"][:count].tolist()]
        flexible = types.listed[types.of_vehicle[vehicle]].flexible
        departure = problem.clock.true(float(timing["departure"])) if flexible else None
        routes.append(route.but(departure=departure, breaks=breaks or None))
    return routes
