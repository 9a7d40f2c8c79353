import math

import numpy as np
import pytest

from gpufvrp import InputError, Instance, Model
from tests.cases import FOUR


def test_distances_follow_the_rounding():
    def distance(point, rounding):
        return Instance(
            capacity=1, demands=[0, 1], coordinates=[[0, 0], point], rounding=rounding
        ).distances[0, 1]

    assert distance([2, 3], "none") == pytest.approx(math.sqrt(13))
    assert distance([2, 3], "nearest") == 4
    assert distance([0, 2.5], "nearest") == 3
    assert distance([2, 2], "tenth") == 2.8
    assert distance([0.3, 0.4], "tenth") == 0.5


def test_a_quarter_of_the_equator_is_a_quarter_of_a_great_circle():
    instance = Instance(capacity=1, demands=[0, 1, 1], lat_lon=[[0, 0], [0, 90], [90, 17]])
    assert instance.distances[[0, 0, 1], [1, 2, 2]] == pytest.approx(10007.56, abs=0.01)


def test_arrays_give_the_same_instance_as_lists(four):
    demands = np.array([[0, 0, 0], [2, 4, 8], [3, 5, 6], [4, 4, 4], [1, 2, 3]])
    other = Instance(capacity=np.int64(10), demands=demands, distances=four.distances)
    assert (other.demands.triangles == four.demands.triangles).all()
    assert (other.distances == four.distances).all()


def test_speed_is_per_hour_on_a_clock():
    assert Instance(**FOUR, clock=True, speed=30).travel(0.5)[0, 4] == 16


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"demands": [0, 1, [5, 4, 6], 1, 1], "ids": [None, "A", "Mill", "C", "D"]},
            r"customer 2 \('Mill'\): demand \[5, 4, 6\] is out of order",
        ),
        ({"demands": [0, 1, 1, -1, 1]}, "customer 3: demand must not be negative"),
        ({"demands": [0, None, 1, 1, 1]}, "customer 1: demand is missing"),
        ({"demands": [0, "3", 1, 1, 1]}, "customer 1: demand must be a number, not '3'"),
        ({"demands": [0, True, 1, 1, 1]}, "must be a number, not True"),
        ({"demands": [0, math.nan, 1, 1, 1]}, "must be a number, not nan"),
        ({"demands": [0, {"poison": 1}, 1, 1, 1]}, "unknown key 'poison'; did you mean 'poisson'"),
        (
            {"demands": [0, {"scenarios": [1, 2]}, {"scenarios": [1]}, 1, 1]},
            "customer 2: demand has 1 scenario, but customer 1 has 2",
        ),
        ({"demands": [3, 1, 1, 1, 1]}, "depot: demand must be 0"),
        (
            {"demands": [0, 1, 1, 1]},
            r"coordinates needs 4 entries \(the depot comes first\), not 5",
        ),
        ({"capacity": 0}, "capacity must be above 0"),
        ({"vehicles": 2.5}, "vehicles must be a whole number"),
        ({"coordinates": None}, "places are missing"),
        (
            {"windows": [None, [9, 3], None, None, None]},
            r"customer 1: window \[9, 3\] is out of order",
        ),
        (
            {"distances": [[0] * 5] * 4 + [[0, 0, -1, 0, 0]]},
            r"distances\[4\]\[2\] must not be negative",
        ),
        (
            {"travel_times": [[0] * 5] * 4 + [[0, [3, 2, 4], 1, 0, 0]]},
            r"travel_times\[4\]\[1\] \[3, 2, 4\] is out of order",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(change, message):
    with pytest.raises(InputError, match=message):
        Instance(**(FOUR | change))


@pytest.mark.parametrize(
    "key",
    [
        {"credibility": 1.2},
        {"windows": "firm"},
        {"late_cost": -1},
        {"min_stops": 0},
        {"wait": "no"},
    ],
)
def test_a_bad_model_key_is_named(key):
    with pytest.raises(InputError, match=f"model.{next(iter(key))}"):
        Model(**key)
