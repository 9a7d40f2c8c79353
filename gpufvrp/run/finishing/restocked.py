"""Which of a search's plans is best once drivers may refill early, and which way round."""

from functools import cache

from gpufvrp.batch.costs import plan_costs, route_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.restocking import restocked, with_thresholds
from gpufvrp.batch.route_lists import to_plans, to_routes
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import MAX_IMBALANCE


def best_restocked(problem: Problem, finalists: Plans) -> list[list[int]]:
    instance, model = problem.instance, problem.model

    @cache
    def detours(stops: tuple[int, ...], vehicle: int | None) -> float:
        route = with_thresholds(instance, model, AssignedRoute(stops, vehicle))
        price = model.recourse_cost * instance.fleet[vehicle or 0].distance_cost
        return price * restocked(instance, route).recourse

    def ranked(routes: list[AssignedRoute]) -> list[tuple[float, float, AssignedRoute]]:
        plans = to_plans(problem, routes, whole=False)
        figures = route_costs(problem, plans)[0].stacked()[[-1, 0]][:, plans.ends].T.tolist()
        return [
            (violation, total + detours(tuple(route), route.vehicle), route)
            for (violation, total), route in zip(figures, routes, strict=True)
        ]

    def turned(member: int) -> tuple[float, float, list[list[int]]]:
        routes = list(map(AssignedRoute.of, to_routes(problem, finalists, member)))
        if routes and MAX_IMBALANCE not in problem.rules:
            backward = [route.through(route[::-1]) for route in routes]
            routes = [min(pair)[2] for pair in zip(ranked(routes), ranked(backward), strict=True)]
        costs = plan_costs(problem, to_plans(problem, routes))
        total = float(costs.total) + sum(detours(tuple(route), route.vehicle) for route in routes)
        return float(costs.violation), total, list(routes)

    return min(map(turned, range(len(finalists))))[2]
