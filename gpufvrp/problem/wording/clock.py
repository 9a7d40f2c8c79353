"""Times as people read them."""

import datetime
from functools import lru_cache

DAY = 24 * 60


def show_time(time: float, clock: bool) -> str:
    """On a clock, `time` is minutes since the first midnight: 556 is 09:16, and 1500 01:00+1."""
    if not clock:
        return f"{round(time, 3):.10g}"
    return _on_a_clock(round(time))


def show_span(time: float, clock: bool) -> str:
    return f"{round(time) or float(f'{time:.1g}'):g} min" if clock else f"{time:g}"


@lru_cache(maxsize=8 * DAY)
def _on_a_clock(time: int) -> str:
    days, minutes = divmod(time, DAY)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f"+{days}" if days else "")


def clock_start(day: datetime.date | None) -> str:
    """For the end of a sentence about a time that cannot be kept."""
    advice = "if vehicles leave on an earlier day, give the depot's hours with that date"
    return f". The clock starts on {day}; {advice}" if day else ""
