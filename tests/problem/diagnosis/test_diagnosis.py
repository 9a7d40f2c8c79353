import math

import pytest

from gpufvrp import InfeasibleError, Instance, Model
from gpufvrp.problem.diagnosis.proofs import require_possible
from tests.cases import FOUR, random_case


@pytest.mark.parametrize(
    ("change", "model", "message"),
    [
        (
            {"capacity": 7},
            {"credibility": 1},
            "customer 1 needs 8. Set instance.capacity=8, or model.credibility=0.85",
        ),
        (
            {"vehicles": 1},
            {},
            "at least 2 vehicles .* Set instance.vehicles=2 or more, or model.credibility=0$",
        ),
        ({"max_distance": 12}, {}, "customer 4 at 16. Set instance.max_distance=16"),
        ({}, {"min_stops": 3}, "Set model.min_stops=2 or less"),
        (
            {"windows": [None, None, None, None, [0, 9]], "travel_factors": [1, 1, 2]},
            {"travel_credibility": 1},
            "4 closes at 9 and is reached at 16. Set model.windows=soft .*travel_credibility=0.55",
        ),
        (
            {"windows": [None, None, None, None, [0, 4, 12]]},
            {"satisfaction": 0.9},
            "model.satisfaction=0.5",
        ),
        (
            {"windows": [[0, 15], None, None, None, None]},
            {},
            "customer 4 is back at 16. Set model.depot_close=soft",
        ),
    ],
)
def test_the_reason_names_the_culprit_and_the_remedy(change, model, message):
    with pytest.raises(InfeasibleError, match=message):
        require_possible(Instance(**(FOUR | change)), Model(**model))


def test_a_detour_that_is_quicker_than_the_direct_road_counts():
    distances = [[0, 1, 50], [1, 0, 1], [1, 50, 0]]
    data = {"capacity": 5, "demands": [0, 1, 1], "distances": distances, "max_distance": 3}
    assert require_possible(Instance(**data, windows=[None, None, [0, 2]]), Model()) is None
    with pytest.raises(InfeasibleError, match="is reached at 2"):
        require_possible(Instance(**data, windows=[None, None, [0, 1.9]]), Model())


def test_no_feasible_problem_is_turned_away():
    refused = 0
    for seed in range(150):
        case = random_case(seed, customers=4, kinds=["crisp", "triangular"])
        try:
            require_possible(case.instance(), case.model)
        except InfeasibleError:
            refused += 1
            assert case.optimum() == math.inf, seed
    assert refused >= 5
