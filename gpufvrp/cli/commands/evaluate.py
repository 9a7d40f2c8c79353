"""`gpufvrp evaluate FILE PLAN`."""

from pathlib import Path

from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.files.reading.stored_plans.plans import read_plan
from gpufvrp.report.terminal import show_plan
from gpufvrp.settings.workload import ONE_PLAN


def run(config: Config, plan_files: list[str]) -> int:
    session.refuse_unused(
        config, "evaluate", "initial", "move_cost", "route_cost", "precision", "cluster"
    )
    instance = session.load_instance(config)
    routes = read_plan(Path(plan_files[0])).routes_for(instance, config.model)
    session.claim_folder(config, plan_files)

    from gpufvrp.analysis.evaluation import evaluate_routes
    from gpufvrp.batch.problem import Problem
    from gpufvrp.report.board import Board

    with session.device_for(config, ONE_PLAN) as device:
        problem = Problem(instance, config.model, device)
        plan, risk = session.tried_out(config, problem, evaluate_routes(problem, routes))
    folder = session.open_folder(config)
    with session.writing_plan_files(folder, config, instance, plan):
        show_plan(instance, plan, risk)
        settings = {
            k: v for k, v in config.search_settings().items() if k.startswith(("model", "instance"))
        }
        Board(folder).finish(instance, plan, settings, picture=config.report)
    return session.conclude(folder, plan.feasible)
