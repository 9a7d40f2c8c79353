"""`gpufvrp check FILE`. It loads neither torch nor Warp."""

import warnings
from dataclasses import replace

from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.files.reading.fleet_settings import NoCapacity
from gpufvrp.files.reading.instances import read_instance
from gpufvrp.problem.diagnosis.proofs import require_possible
from gpufvrp.problem.errors import InfeasibleError, InputWarning, warn
from gpufvrp.report.terminal import show_ledger


def run(config: Config, plan_files: list[str]) -> int:
    session.refuse_unused(
        config, "check", "initial", "move_cost", "route_cost", "precision", "cluster"
    )
    assert config.file is not None
    path, lacking = session.instance_path(config.file), None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # they come last, where they are seen
        try:
            instance = read_instance(path, config.instance)
        except NoCapacity as error:
            instance, lacking = read_instance(path, replace(config.instance, capacity=1)), error
    show_ledger(instance, with_vehicles=not lacking)
    for doubt in [*instance.ledger.warnings, *config.model.doubts()]:
        warn(doubt)
    if lacking:
        raise lacking
    try:
        require_possible(instance, config.model)
    except InfeasibleError as error:
        warn(str(error))
    return 0
