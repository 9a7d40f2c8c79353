"""The Python API. It needs no Hydra, and loads torch only once there is work for it."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpufvrp.files.reading.instances import read_instance
from gpufvrp.files.reading.stored_plans.plans import StoredPlan, as_stored
from gpufvrp.files.writing.folder import prepare_folder
from gpufvrp.files.writing.plans import write_plan
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.sweep import Sweep
from gpufvrp.problem.validation import checks
from gpufvrp.problem.validation.declared import build
from gpufvrp.run.judging import Judging
from gpufvrp.run.task import Task
from gpufvrp.run.trial_run import Contestant, tried_together
from gpufvrp.settings.options import Options
from gpufvrp.settings.overrides import Overrides
from gpufvrp.settings.recorded import search_settings
from gpufvrp.settings.solvers import settings_for
from gpufvrp.settings.sweep import SweepSettings
from gpufvrp.settings.workload import small_search, small_simulation

PathLike = str | os.PathLike[str]
PlanLike = Plan | StoredPlan | Sequence[Sequence[int]] | PathLike


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the work. `result` is what the call would have returned, so far."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def read(path: PathLike, **overrides: Any) -> Instance:
    """Read an instance. The keywords are the command line's `instance.*` keys."""
    return read_instance(Path(path), build(Overrides, overrides, "read"))


def write(plan: Plan, path: PathLike) -> None:
    """Write a plan: in the benchmark libraries' format if the path ends in `.sol`, else as JSON."""
    write_plan(plan, Path(path))


def solve(
    instance: Instance,
    model: Model | None = None,
    *,
    solver: str | type = "memetic",
    settings: Mapping[str, Any] | None = None,
    tensorboard: PathLike | None = None,
    initial: PlanLike | None = None,
    callback: Callable[[Any], None] | None = None,
    **options: Any,
) -> Plan:
    """Plan routes. If the search finds no feasible plan, it returns its best attempt.

    `settings` are the `solver.*` keys, and `options` the command line's other settings, such as
    `time_limit`, `seed`, `now` or `keep`. Raises `InfeasibleError` if no plan can be feasible.
    """
    stored = None if initial is None else as_stored(initial)
    model = _model(instance, model or (stored.model if stored else None))
    run = build(Options, options, "solve")
    task = Task(instance, model, settings_for(solver, settings or {}), run, stored)

    from gpufvrp.kernels.devices import computing_on
    from gpufvrp.report.watching import Watching

    watching = Watching(task, callback, None if tensorboard is None else _log_folder(tensorboard))
    with computing_on(run.device, run.threads, task.too_small) as choice:
        result = task.solve(choice.device, watching)
    watching.finish(result.plan, search_settings(run, task.settings, model))
    if result.failure:
        result.failure.result = result.plan
        raise result.failure
    return _finished(result.plan, result.interrupted)


def evaluate(
    instance: Instance,
    plan: PlanLike,
    model: Model | None = None,
    *,
    initial: PlanLike | None = None,
    now: Any = None,
) -> Plan:
    """Cost and check a plan exactly: under `model`, or else under the one that it was made with.

    With `now`, the day has gone by `initial` until then, or else by the plan itself.
    A plan that was made with `now` has that one.
    """
    stored, earlier = as_stored(plan), None if initial is None else as_stored(initial)
    model = _model(
        instance, model or (earlier if earlier and not stored.states_settings else stored).model
    )
    judging = Judging(instance, model, stored, earlier, Options(now=now).now)
    return _finished(judging.result(for_drivers=False).plan, False)


def simulate(
    instance: Instance, plan: PlanLike, model: Model | None = None, **options: Any
) -> Risk:
    """Play a plan against sampled days. The options are those of `compare`."""
    try:
        return compare(instance, [plan], model, **options)[0]
    except Interrupted as stop:
        raise Interrupted(stop.result[0]) from None


def compare(
    instance: Instance,
    plans: Sequence[PlanLike],
    model: Model | None = None,
    *,
    samples: int | None = None,
    precision: float | None = None,
    seed: int = 1,
    device: str = "auto",
    threads: int | None = None,
    cluster: str | None = None,
) -> list[Risk]:
    """Play plans against the same days. Each but the first gets its `difference` from the first."""
    run = Options(samples=samples, seed=seed, device=device, threads=threads)
    precision = None if precision is None else checks.positive(precision, "precision")
    if not checks.is_list(plans) or not len(plans):
        raise InputError("plans must be a list of at least one plan")
    stored = list(map(as_stored, plans))
    usual = _model(instance, model or stored[0].model)
    contestants = [
        Contestant(plan, instance, plan.model if plan.states_settings and not model else usual)
        for plan in stored
    ]

    from gpufvrp.analysis.simulation import most_days
    from gpufvrp.kernels.devices import computing_on

    too_small = small_simulation(instance, len(plans), most_days(run.samples, precision))
    with computing_on("cpu" if cluster else run.device, run.threads, too_small) as choice:
        entrants = [contestant.on(choice.device) for contestant in contestants]
        return _finished(*tried_together(contestants, entrants, run, precision, cluster))


def sweep(
    instance: Instance,
    model: Model | None = None,
    *,
    key: str = "credibility",
    levels: Sequence[float] | None = None,
    repeats: int = 1,
    solver: str | type = "memetic",
    settings: Mapping[str, Any] | None = None,
    tensorboard: PathLike | None = None,
    **options: Any,
) -> Sweep:
    """Solve at each level of `key`. The other arguments are those of `solve`."""
    model, run = _model(instance, model), build(Options, options, "sweep")
    for unused in ("route_cost", "now", "keep"):
        if getattr(run, unused) != getattr(Options(), unused):
            raise InputError(f"sweep has no use for {unused}")
    grid = SweepSettings(key, None if levels is None else list(levels), repeats)
    solver_settings = settings_for(solver, settings or {})

    from gpufvrp.kernels.devices import computing_on
    from gpufvrp.report.board import SweepBoards
    from gpufvrp.run.sweep import sweep_levels

    too_small = small_search(instance, model, solver_settings, run, grid.runs)
    with computing_on(run.device, run.threads, too_small) as choice:
        log = None
        if tensorboard is not None:
            log = SweepBoards(_log_folder(tensorboard), instance, key, solver_settings.unit)
        given = instance, model, grid, solver_settings, run, choice.device
        found = sweep_levels(*given, log=log)
    return _finished(found, found.interrupted)


def _log_folder(name: PathLike) -> Path:
    prepare_folder(Path(name), [])
    return Path(name)


def _finished(result: Any, interrupted: bool) -> Any:
    if interrupted:
        raise Interrupted(result)
    return result


def _model(instance: Instance, model: Model | None) -> Model:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {checks.shown(instance)}; read() reads a file")
    if not isinstance(model, Model | None):
        raise InputError(f"expected a Model, not {checks.shown(model)}")
    model = replace(model or Model())  # a copy, checked again in case it was changed
    for doubt in model.doubts():
        warn(doubt)
    return model
