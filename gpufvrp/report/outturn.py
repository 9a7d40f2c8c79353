"""The planned and the actual times of the stops that drivers have reported."""

import math
from collections.abc import Iterator

from gpufvrp.problem.plan import Plan
from gpufvrp.report.measures import Measures


def outturn(shown: Measures, plan: Plan) -> Iterator[dict[str, str]]:
    instance = shown.instance
    for number, route in enumerate(plan.details, 1):
        for stop in route.schedule:
            reported = stop.planned is not None or not math.isnan(
                instance.actual_times[stop.customer]
            )
            if stop.done and reported:
                yield {
                    "route": str(number),
                    "stop": shown.place(stop.customer),
                    "window": shown.window(
                        stop.window or instance.windows[stop.customer, ::2].tolist()
                    ),
                    "planned": shown.time(stop.start if stop.planned is None else stop.planned),
                    "actual": shown.time(stop.start),
                    "late": shown.duration(stop.late) * shown.shows(stop.late),
                }
