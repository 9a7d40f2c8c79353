"""The builds of the search kernel, so that an instance pays only for the rules that it uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import NamedTuple


class Build(NamedTuple):
    timed: bool
    risky: bool  # it prices recourse
    fleet: bool = False  # routes differ in their vehicles, and customers may be left out
    trips: bool = False  # loads are kept by trip: for reloads, release times and further limits
    days: bool = False  # it follows the real day: its times, its chances, or correlated demand
    computed: bool = False  # it has no matrices, and computes each leg from its places

    @property
    def name(self) -> str:
        rules = ("windows", "recourse", "fleet", "trips", "days", "computed")
        return ", ".join(["search", *(rule for rule, on in zip(rules, self, strict=True) if on)])


# The rarer rules share three builds, in which schedules and recourse are switched at run time.
TRIPS = Build(True, True, fleet=True, trips=True)
DAYS = Build(True, True, days=True)
FULL = Build(True, True, True, True, True)
_PLAIN = (Build(*flags[::-1]) for flags in product([False, True], repeat=3))
_TABLED = [*_PLAIN, TRIPS, DAYS, FULL]
_COMPUTED = [build._replace(computed=True) for build in _TABLED]
BUILDS = {build.name: build for build in _TABLED + _COMPUTED}


class BUILD:
    """Warp reads these as constants while it writes a kernel's source, and leaves out what they
    rule out. A constant that is only known after inlining would cost compile time in every build.
    """

    fleet, only_kind = True, False
    trips, whole_loads = True, False
    days, computed = True, False


@contextmanager
def building(build: Build) -> Iterator[None]:
    before = BUILD.fleet, BUILD.trips, BUILD.days, BUILD.computed
    _choose(build.fleet, build.trips, build.days, build.computed)
    try:
        yield
    finally:
        _choose(*before)


def _choose(fleet: bool, trips: bool, days: bool, computed: bool) -> None:
    BUILD.days, BUILD.computed = days, computed
    BUILD.fleet, BUILD.only_kind = fleet, not fleet
    BUILD.trips, BUILD.whole_loads = trips, not trips
