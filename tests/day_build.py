"""One build of the search for every timed fleet, or each mix of rules would be compiled for itself.

Run as a module, this is the command line with that build. A server's workers import it too.
"""

import sys

import pytest

from gpufvrp.cli.main import main
from gpufvrp.kernels.composition import all_rules
from gpufvrp.kernels.search import builds

DAY_RULES = {
    *("pickups", "pickup_loads", "shipments", "several_windows", "speed_factor", "breaks"),
    *("traffic", "max_imbalance", "min_vehicles", "fewest_vehicles", "under_way", "work_costs"),
    *("max_stops", "max_driving", "timetable", "setups", "many_breaks", "move_cost"),
}


def use_one_day_build(monkeypatch):
    def widened(used):
        return lambda problem: (problem.has_fleet and problem.timed) or used(problem)

    for name in DAY_RULES:
        monkeypatch.setattr(all_rules()[name], "used", widened(all_rules()[name].used))
    fewer = [own for own in builds.PRESETS if own == builds.FULL or not own.fleet]
    monkeypatch.setattr(builds, "PRESETS", fewer)


if __name__ == "__mp_main__":
    use_one_day_build(pytest.MonkeyPatch())
if __name__ == "__main__":
    sys.exit(main())
