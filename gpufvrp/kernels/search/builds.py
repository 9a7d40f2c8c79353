"""The builds of the search kernel, so that an instance pays only for the rules that it uses.

Each takes a while to compile, so the common rules come in a few sets, within which the lesser
ones are switched at run time. Any other rule is added only where it is used.
"""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.composition import build_of, used_by
from gpufvrp.kernels.templates import Build

_ALWAYS = {"capacity", "distance", "min_stops"}
# The lesser rules that come with each of the greater.
_WITH = {
    "windows": {"window_prices"},
    "fleet": {"skills"},
    "trips": {"further_limits"},
    "days": {"real_day", "refill_chance", "correlated_demand"},
    "windows fleet": {"duration"},
    "fleet days": {"slow_departure"},
}
COMMON = _ALWAYS.union({"windows", "recourse", "fleet", "trips"}, *_WITH.values())


class Preset(NamedTuple):
    windows: bool
    recourse: bool
    fleet: bool = False  # routes differ in their vehicles, and customers may be left out
    trips: bool = False  # loads are kept by trip: for reloads, release times and further limits
    days: bool = False  # it follows the real day: its times, its chances, or correlated demand
    computed: bool = False

    @property
    def name(self) -> str:
        return ", ".join(["search", *(name for name in self._fields if getattr(self, name))])

    @property
    def rules(self) -> tuple[set[str], set[str]]:
        """Those that are fixed, and those that are switched."""
        has = {name for name in self._fields if getattr(self, name)}
        switched = {
            rule for key, brought in _WITH.items() if has >= {*key.split()} for rule in brought
        }
        switched |= {"windows", "recourse"} if self.trips or self.days else set()
        return _ALWAYS | (has & COMMON) - switched, switched

    def build(self, further: Iterable[str] = ()) -> Build:
        fixed, switched = self.rules
        return build_of({*fixed, *further}, switched, computed=self.computed)


TRIPS = Preset(True, True, fleet=True, trips=True)
DAYS = Preset(True, True, days=True)
FULL = Preset(True, True, True, True, True)
PRESETS = [*(Preset(*flags[::-1]) for flags in product([False, True], repeat=3)), DAYS, TRIPS, FULL]
BUILDS = {
    preset.name: preset
    for computed in (False, True)
    for preset in (preset._replace(computed=computed) for preset in PRESETS)
}


def build_for(problem: Problem) -> Build:
    """From the smallest set that has all the common rules that the problem uses."""
    used = used_by(problem)
    preset = next(preset for preset in PRESETS if used & COMMON <= set.union(*preset.rules))
    computed = not isinstance(problem.distances, Tensor)
    return preset._replace(computed=computed).build(used - COMMON)
