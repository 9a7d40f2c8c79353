"""`gpufvrp simulate FILE PLAN [PLAN ...]`."""

from dataclasses import asdict
from pathlib import Path

from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.files.reading.stored_plans.plans import StoredPlan, read_plan
from gpufvrp.files.writing.exports import write_risk
from gpufvrp.problem.errors import warn
from gpufvrp.problem.plan_views.agreement import as_simulated
from gpufvrp.report.terminal import progress_bar, show_risks, show_violations
from gpufvrp.settings.recorded import flattened
from gpufvrp.settings.workload import small_simulation


def run(config: Config, plan_files: list[str]) -> int:
    session.refuse_unused(config, "simulate", "initial", "move_cost", "route_cost")
    instance = session.load_instance(config)
    stored = [read_plan(Path(name)) for name in plan_files]
    routes = [plan.routes_for(instance, config.model) for plan in stored]
    for rival in stored[1:]:
        _warn_of_replaced_settings(rival, stored[0])
    # The risk may join the plan that it is about, and no other.
    first, output = Path(plan_files[0]).resolve(), Path(config.output or ".").resolve()
    kept = session.RUN_FILES if first.parent == output and first.name in session.PLAN_FILES else ()
    session.claim_folder(config, plan_files, kept)

    from gpufvrp.analysis.departures import with_latest_departures
    from gpufvrp.analysis.evaluation import evaluate_routes
    from gpufvrp.analysis.shards import simulate_anywhere
    from gpufvrp.analysis.simulation import most_days
    from gpufvrp.batch.problem import Problem
    from gpufvrp.report.page import write_report

    too_small = small_simulation(instance, len(routes), most_days(config.samples, config.precision))
    with session.device_for(config, too_small, "cpu" if config.cluster else None) as device:
        folder = session.open_folder(config, kept)
        problem = Problem(instance, config.model, device)
        plan, *rivals = (evaluate_routes(problem, one) for one in routes)
        plan = with_latest_departures(problem, plan) if config.report else plan
        with progress_bar("simulating") as show:
            risks, interrupted = simulate_anywhere(
                problem,
                routes,
                config,
                config.precision,
                config.cluster,
                lambda done, planned: show(done / planned, f"{done:,} days"),
            )
    write_risk(folder / "risk.json", plan_files, risks, config.model)
    show_risks(instance, plan, plan_files, risks)
    show_violations(plan)
    for name, other in zip(plan_files[1:], rivals, strict=True):
        if not other.feasible:
            warn(f"{name} is not feasible under the first plan's model: {other.violations[0]}")
    if config.report and not interrupted:
        write_report(
            folder / "report.html", instance, as_simulated(plan, risks[0]), risks, plan_files
        )
    return session.conclude(folder, plan.feasible, interrupted)


def _warn_of_replaced_settings(rival: StoredPlan, first: StoredPlan) -> None:
    stated, used = (
        dict(flattened({"model": asdict(plan.model), "instance": plan.overrides.given()}))
        for plan in (rival, first)
    )
    replaced = [f"{key}={value}" for key, value in stated.items() if used.get(key) != value]
    if replaced and rival.sol is None:
        warn(f"{rival.path} is judged under the first plan's settings, not {' '.join(replaced)}")
