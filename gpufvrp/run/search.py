"""From settings to a finished search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

import torch

from gpufvrp.batch.fallback import at_all_events, device_failure, unless_the_device_fails
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_routes
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Run
from gpufvrp.problem.priorities import as_searched
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import (
    MAX_IMBALANCE,
    MIN_VEHICLES,
    SHIPMENT,
    memetic_rules,
    ranked_orders,
)
from gpufvrp.run import generations
from gpufvrp.run.finishing.departures import best_departures
from gpufvrp.run.finishing.restocked import best_restocked
from gpufvrp.run.finishing.same_address import gather_addresses
from gpufvrp.run.partners import run_together
from gpufvrp.run.regulars import handed_back, with_regulars
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import Memetic, Own, SolverSettings
from gpufvrp.settings.workload import search_seconds
from gpufvrp.solving.algorithm import Algorithm, Budget
from gpufvrp.solving.elite import Elite
from gpufvrp.solving.trials import best_as_timed, best_on_other_days


@dataclass(frozen=True)
class Outcome:
    routes: list[list[list[int]]]  # the best plan of each run
    run: Run
    state: generations.State


def budget_for(problem: Problem, settings: SolverSettings, options: Options) -> Budget:
    for unused in options.budgets[1:]:
        warn(f"{unused} has no effect, since {options.budgets[0]} is set")
    if options.iterations is not None:
        return Budget(iterations=options.iterations)
    if options.evaluations is not None:
        return Budget(evaluations=options.evaluations)
    if (seconds := search_seconds(problem.instance, problem.model, settings, options)) is not None:
        return Budget(seconds=seconds)
    return Budget(iterations=settings.paper_generations, own_rule=True)


def solver_class(settings: SolverSettings) -> type[Algorithm]:
    others = {Own: "engine.adapter", Memetic: "memetic.solver"}
    module = import_module("gpufvrp." + others.get(type(settings), f"papers.{settings.name}"))
    return getattr(module, f"{type(settings).__name__}Solver")


def build_solver(
    problem: Problem,
    settings: SolverSettings,
    options: Options,
    initial: Sequence[list[int]] | None = None,
) -> Algorithm:
    """This is where kernels are compiled, so it does not count as search time."""
    given = problem
    if ranked_orders(given.instance, given.model).any():
        problem = Problem(*as_searched(given.instance, given.model), given.device)
    if options.move_cost or given.instance.kept:
        if initial is None:
            raise InputError("move_cost is for changing a plan; name that with initial=PLAN")
        problem = with_regulars(problem, initial, options.move_cost)
    settings.require_able(memetic_rules(problem.instance, problem.model))
    generator = torch.Generator(problem.device).manual_seed(options.seed)
    build, budget = solver_class(settings), budget_for(problem, settings, options)
    if options.route_cost is not None:
        from gpufvrp.memetic.learning import LearningSolver

        assert isinstance(settings, Memetic)
        return LearningSolver(problem, settings, budget, generator, options)
    solver = build(problem, settings, budget, generator, options.samples)
    solver.given = given
    # Who passes what to whom depends on the clock, so a counted run has no partner.
    idle_cores = options.device == "auto" and problem.device.type == "cuda"
    if idle_cores and isinstance(settings, Memetic) and budget.seconds:
        solver.partner = build(
            Problem(problem.instance, problem.model),
            replace(settings, population=None),
            budget,
            torch.Generator().manual_seed(options.seed),
            options.samples,
        )
    return solver


def solver_on(
    device: torch.device,
    instance: Instance,
    model: Model,
    settings: SolverSettings,
    options: Options,
    initial: Sequence[list[int]] | None = None,
) -> Algorithm:
    """Under `device=auto`, the CPU takes over from a GPU on which it cannot be set up."""
    try:
        solver = build_solver(Problem(instance, model, device), settings, options, initial)
        if device.type == "cuda":
            solver.rehearse()
        return solver
    except Exception as error:
        if (failure := device_failure(error)) is None:
            raise
    if options.device != "auto" or device.type == "cpu":
        raise InputError(f"{failure}; set device=cpu, or lower solver.population")
    with unless_the_device_fails():
        torch.cuda.empty_cache()
    warn(f"falling back to the CPU: {failure}")
    return build_solver(Problem(instance, model), settings, options, initial)


def run_record(
    solver: Algorithm, options: Options, state: generations.State, interrupted: bool
) -> Run:
    device, seconds = str(solver.problem.device), round(state.seconds, 3)
    name = solver.settings.values().get("_target_", solver.settings.name)
    return Run(name, options.seed, device, seconds, state.iteration, interrupted, state.evaluations)


def search(
    solver: Algorithm,
    options: Options,
    initial: Sequence[list[int]] | None = None,
    observers: Sequence[generations.Observer] = (),
    resumed: generations.State | None = None,
) -> Outcome:
    if initial is not None and (options.move_cost or solver.given.instance.kept):
        initial = [AssignedRoute(route, vehicle) for vehicle, route in enumerate(initial)]
    start = None if initial is None else solver.complete(initial)
    if solver.partner:
        state, interrupted = run_together(solver, solver.partner, start, observers, resumed)
    else:
        state, interrupted = generations.run(solver, start, observers, resumed)
    with unless_the_device_fails("the surrogate is not saved"):
        solver.finish(state.generation)
    if solver.has_own_cost:
        routes = [solver.own_choice(state.elite, interrupted)]
    else:
        routes = at_all_events(solver.problem, partial(_finished, state.elite, solver.samples))
    routes = [handed_back(plan, solver.problem, solver.given) for plan in routes]
    return Outcome(routes, run_record(solver, options, state, interrupted), state)


def _finished(elite: Elite, samples: int | None, problem: Problem) -> list[list[list[int]]]:
    """The best plan of each run."""
    elite = elite.to(problem.device)
    if problem.needs_days:
        routes = [best_on_other_days(problem, elite.plans, samples)]
    elif problem.chooses_times:
        routes = [best_as_timed(problem, elite.plans)]
    elif problem.model.recourse == "restock" and problem.runs == 1:
        routes = [best_restocked(problem, elite.plans)]
    else:
        winners = elite.winners(problem)
        routes = [to_routes(problem, winners, member) for member in range(len(winners))]
    if problem.runs > 1:
        return routes
    by_route = not {MAX_IMBALANCE, MIN_VEHICLES, SHIPMENT}.intersection(problem.rules)
    if by_route and not (problem.times_days or problem.bounds_chances or problem.chooses_times):
        routes = [gather_addresses(problem, routes[0])]
    return [best_departures(problem, routes[0], samples)]
