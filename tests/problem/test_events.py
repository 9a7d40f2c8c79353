import json
import random
from itertools import pairwise

import pytest

import gpufvrp
from gpufvrp.problem.events import Doing, Timetable
from gpufvrp.problem.routes import AssignedRoute
from tests import day_oracle


@pytest.mark.parametrize("seed", range(40))
def test_events_follow_one_another_and_agree_with_the_plan_and_the_oracle(seed, file):
    rng = random.Random(seed)
    day, _ = day_oracle.random_day(
        seed, ["windows", "speed_factor", "breaks", "traffic", "trips"][seed % 3 :], 4
    )
    instance, kind = gpufvrp.read(file("day.json", json.dumps(day))), day["fleet"][0]
    stops, departure = [1, 2, 0, 3], rng.uniform(0, 40)
    legs = sorted(rng.randint(0, 4) for _ in kind["breaks"])
    events = Timetable(instance, gpufvrp.Model()).events(instance.fleet[0], stops, departure, legs)
    (route,) = gpufvrp.evaluate(instance, [AssignedRoute(stops, 0, departure, legs)]).details

    def starts(doing):
        return [event.start for event in events if event.doing is doing]

    assert all(one.end == other.start <= other.end for one, other in pairwise(events))
    assert (events[0].start, events[-1].end) == pytest.approx((departure, route.back.likely))
    assert starts(Doing.SERVE) == pytest.approx([stop.start for stop in route.schedule])
    assert starts(Doing.REST) == pytest.approx([own.start for own in route.breaks])
    in_time = day_oracle.driven(day, kind | {"shift": [0, 1e9]}, stops, departure, legs)
    assert bool(in_time) == (max(event.late for event in events) < 1e-6)
    if in_time:
        assert [*starts(Doing.RELOAD), events[-1].end] == pytest.approx(in_time[2][2::2])
