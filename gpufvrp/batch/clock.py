"""The times that kernels count in.

In float32, windows in Unix seconds would be blurred by minutes. So a kernel's clock begins when the
depots open, and skips every long stretch in which nothing can happen.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.problem.distances.crow_flies import longest_legs
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model

_LONG = 10  # times what is kept of a stretch


@dataclass(frozen=True)
class RouteClock:
    origin: Any = 0.0
    skips: tuple[tuple[float, float], ...] = ()  # from when, and for how long

    def __call__(self, times: Any) -> Any:
        """What it shows at these true times."""
        shown = times - self.origin
        for begins, lasts in self.skips:
            shown = shown - _clipped(times - begins, lasts)
        return shown

    def true(self, shown: Any) -> Any:
        times = shown + self.origin
        for begins, lasts in self.skips:
            times = times + (shown > self(begins)) * (0 * shown + lasts)  # in its own precision
        return times


def _clipped(times: Any, most: float) -> Any:
    return times.clip(0, most) if hasattr(times, "clip") else min(max(times, 0), most)


def clock_for(instance: Instance, model: Model, kinds: Sequence[Terms]) -> RouteClock:
    """Of a stretch it keeps enough to serve, on the slowest day, all who can be served by then."""
    opens, closes = instance.service_windows(model.satisfaction)
    origin = float(opens[instance.depot_nodes].min())
    if model.early_cost or not model.waits:  # a shorter wait would cost less
        return RouteClock(origin)
    rests = [rest for kind in instance.fleet for rest in kind.breaks]
    marks: list[Any] = [opens, closes, instance.windows[:, 1], instance.gaps, instance.releases]
    marks += [instance.traffic[:, 0], np.array([(kind.departure, kind.closing) for kind in kinds])]
    marks += [np.array([rest.window(0) for rest in rests if not rest.from_departure]), [origin]]
    times = np.unique(np.concatenate([np.ravel(mark) for mark in marks]))
    times = times[(times >= origin) & np.isfinite(times)]
    if model.prices_time or any(kind.minds_duration for kind in kinds):
        # It may now matter how long after a closing time something happens.
        times = times[
            : times.searchsorted(min(closes.min(), instance.gaps.min(initial=math.inf))) + 1
        ]
    pace = instance.traffic[:, 1].max(initial=1) * max(kind.pace for kind in kinds)
    slowest = 3 * pace * longest_legs(instance.travel(1)) + instance.service_at(1)
    slowest = slowest + instance.setups + instance.reload_times.max()
    resting = max((rest.duration + rest.opens * rest.from_departure for rest in rests), default=0)
    least = (
        math.ceil(slowest.max() + resting * max(len(kind.breaks) for kind in instance.fleet)) + 1
    )
    skips = []
    for index in np.flatnonzero(np.diff(times) > _LONG * least):
        begins, ends = times[index : index + 2].tolist()
        working = any(kind.departure <= begins < kind.closing for kind in kinds)
        kept = least + working * math.ceil(slowest[opens <= begins].sum())
        if ends - begins > _LONG * kept:
            skips.append((begins, ends - begins - kept))
    return RouteClock(origin, tuple(skips))
