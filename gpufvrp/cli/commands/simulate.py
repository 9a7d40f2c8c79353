"""`gpufvrp simulate FILE PLAN [PLAN ...]`."""

from pathlib import Path

from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.cli.rivals import own_settings
from gpufvrp.files.reading.stored_plans.plans import read_plan
from gpufvrp.files.writing.exports import write_risk
from gpufvrp.problem.errors import located, warn
from gpufvrp.problem.plan_views.agreement import as_simulated
from gpufvrp.report.terminal import progress_bar, show_risks, show_violations
from gpufvrp.run.trial_run import Contestant, tried_together
from gpufvrp.settings.workload import small_simulation


def run(config: Config, plan_files: list[str]) -> int:
    session.refuse_unused(config, "simulate", "initial", "move_cost", "route_cost")
    instance = session.load_instance(config)
    stored = [read_plan(Path(name)) for name in plan_files]
    contestants = [Contestant(stored[0], instance, config.model)]
    for rival in stored[1:]:
        overrides, model = own_settings(config, rival, stored[0])
        with located(f"under the settings of {rival.path}"):
            same = overrides.portable() == config.instance.portable()
            own = instance if same else session.read_again(config, overrides)
        contestants.append(Contestant(rival, own, model))
    # The risk may join the plan that it is about, and no other.
    first, output = Path(plan_files[0]).resolve(), Path(config.output or ".").resolve()
    kept = session.RUN_FILES if first.parent == output and first.name in session.PLAN_FILES else ()
    session.claim_folder(config, plan_files, kept)

    from gpufvrp.analysis.departures import with_latest_departures
    from gpufvrp.analysis.evaluation import evaluate_routes
    from gpufvrp.analysis.simulation import most_days
    from gpufvrp.report.page import write_report

    too_small = small_simulation(instance, len(stored), most_days(config.samples, config.precision))
    with session.device_for(config, too_small, "cpu" if config.cluster else None) as device:
        folder = session.open_folder(config, kept)
        entrants = [contestant.on(device) for contestant in contestants]
        plan, *rivals = (evaluate_routes(*entrant) for entrant in entrants)
        plan = with_latest_departures(entrants[0][0], plan) if config.report else plan
        with progress_bar("simulating") as show:
            risks, interrupted = tried_together(
                contestants,
                entrants,
                config,
                config.precision,
                config.cluster,
                lambda done, planned: show(done / planned, f"{done:,} days"),
            )
    write_risk(folder, plan_files, risks, [contestant.model for contestant in contestants])
    show_risks(instance, plan, plan_files, risks)
    show_violations(plan)
    for name, other in zip(plan_files[1:], rivals, strict=True):
        if not other.feasible:
            warn(f"{name} is not feasible: {other.violations[0]}")
    if config.report and not interrupted:
        write_report(
            folder / "report.html", instance, as_simulated(plan, risks[0]), risks, plan_files
        )
    return session.conclude(folder, plan.feasible, interrupted)
