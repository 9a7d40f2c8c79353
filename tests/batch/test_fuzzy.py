import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from gpufvrp.batch import fuzzy

TRIANGLES = st.lists(st.integers(0, 12), min_size=3, max_size=3).map(
    lambda t: torch.tensor(sorted(t)).double()
)


@pytest.mark.parametrize(
    ("triangle", "limit", "possibility", "necessity"),
    [
        ([2, 4, 8], 1, 0, 0),
        ([2, 4, 8], 3, 0.5, 0),
        ([2, 4, 8], 4, 1, 0),
        ([2, 4, 8], 7, 1, 0.75),
        ([2, 4, 8], 8, 1, 1),
        ([4, 4, 8], 4, 1, 0),
        ([2, 4, 4], 4, 1, 1),
        ([4, 4, 4], 3.999, 0, 0),
        ([4, 4, 4], 4, 1, 1),
    ],
)
def test_measures_worked_by_hand(triangle, limit, possibility, necessity):
    triangle = torch.tensor(triangle).double()
    assert fuzzy.possibility(triangle, limit) == possibility
    assert fuzzy.necessity(triangle, limit) == necessity
    assert fuzzy.credibility(triangle, limit) == (possibility + necessity) / 2


@given(TRIANGLES, st.floats(0.01, 1))
def test_the_critical_value_is_the_least_with_that_credibility(triangle, level):
    value = fuzzy.critical_value(triangle, level)
    assert fuzzy.credibility(triangle, value + 1e-9) >= level - 1e-12
    assert fuzzy.credibility(triangle, value - 1e-6) < level
