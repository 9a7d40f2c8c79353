import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from gpufvrp.batch import fuzzy, fuzzy_simulation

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


def simulate(triangles, samples=4000):
    generator = torch.Generator().manual_seed(1)
    levels, membership = fuzzy_simulation.sample_levels(len(triangles), samples, generator, "cpu")
    return fuzzy.critical_value(triangles[:, None], levels), membership


@given(st.lists(TRIANGLES, min_size=1, max_size=30), st.floats(0.03, 0.97))
def test_simulation_agrees_with_the_closed_forms_of_a_sum(triangles, level):
    triangles = torch.stack(triangles) + torch.tensor([0, 0.5, 1])
    points, membership = simulate(triangles)
    total, limit = points.sum(0), fuzzy.critical_value(triangles.sum(0), level)
    assert fuzzy_simulation.possibility(total <= limit, membership) == pytest.approx(
        min(2 * level, 1), abs=2e-3
    )
    assert fuzzy_simulation.credibility(total <= limit, membership) == pytest.approx(
        level, abs=2e-3
    )
    assert fuzzy_simulation.critical_value(total, membership, level) == pytest.approx(
        float(limit), abs=0.3
    )


def test_simulation_handles_functions_that_are_not_monotone():
    points, membership = simulate(torch.tensor([[1.0, 3, 5], [0, 1, 4]]))
    # The difference is the triangle (-3, 2, 5).
    assert fuzzy_simulation.credibility(points[0] - points[1] <= 0, membership) == pytest.approx(
        0.3, abs=0.01
    )
    # (x - 3)^2 <= 1 holds on [2, 4], whose complement has possibility 0.5.
    assert fuzzy_simulation.credibility((points[0] - 3) ** 2 <= 1, membership) == pytest.approx(
        0.75, abs=0.01
    )
