"""`gpufvrp sweep FILE`."""

from dataclasses import replace

from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.files.text import write_bytes
from gpufvrp.files.writing.sheets import write_table
from gpufvrp.problem.rules import memetic_rules
from gpufvrp.report.terminal import progress_bar, say, show_sweep
from gpufvrp.settings.workload import small_search


def run(config: Config, plan_files: list[str]) -> int:
    session.refuse_unused(
        config, "sweep", "initial", "move_cost", "route_cost", "precision", "cluster"
    )
    instance = session.load_instance(config)
    config.solver.require_able(memetic_rules(instance, config.model))
    session.claim_folder(config)

    from gpufvrp.analysis.simulation import risk_for_a_report
    from gpufvrp.batch.problem import Problem
    from gpufvrp.report.board import SweepBoards
    from gpufvrp.report.pictures import sweep_png
    from gpufvrp.run.sweep import sweep_levels, with_vehicles

    too_small = small_search(instance, config.model, config.solver, config, config.sweep.runs)
    with session.device_for(config, too_small) as device:
        folder = session.open_folder(config)
        with progress_bar("sweep") as show:
            sweep = sweep_levels(
                instance,
                config.model,
                config.sweep,
                config.solver,
                config,
                device,
                lambda done: show(done, ""),
                SweepBoards(folder / "levels", instance, config.sweep.key, config.solver.unit),
            )
        if not sweep.levels:
            raise KeyboardInterrupt
        write_table(folder / "sweep.csv", sweep.rows())
        show_sweep(instance, sweep)
        plan = sweep.recommended.best if sweep.recommended else None
        if plan and sweep.recommended and sweep.key == "vehicles":
            instance = with_vehicles(instance, sweep.recommended.level)
            config.instance = replace(config.instance, vehicles=int(sweep.recommended.level))
        if plan:
            problem, risk = Problem(instance, plan.model, device), None
            if not sweep.interrupted:
                plan, risk = session.tried_out(config, problem, plan)
            with session.writing_plan_files(folder, config, instance, plan):
                if not sweep.interrupted:
                    write_bytes(folder / "sweep.png", sweep_png(sweep))
                if config.report and not sweep.interrupted:
                    risk = risk or risk_for_a_report(problem, plan, config.seed)
                    session.write_plan_report(folder, instance, plan, risk, sweep=sweep)
        else:
            say("No level gave a feasible plan.", "red", stderr=True)
    return session.conclude(folder, plan is not None, sweep.interrupted)
