from unittest import mock

import pytest
import torch

import gpufvrp
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.engine.surrogate import screen
from gpufvrp.engine.surrogate.storage import load_weights
from gpufvrp.kernels.population.setting import setting_of
from gpufvrp.kernels.population.uncertain import UncertainFunctions
from gpufvrp.run import generations
from gpufvrp.run.search import build_solver
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import settings_for
from tests.cases import random_routes
from tests.conftest import ROOT

NI = gpufvrp.Model(windows="soft", early_cost=0.3, late_cost=1.3, depot_close="soft")
SHEN = gpufvrp.Model(satisfaction=0.2, travel_credibility=0.8, credibility=0.8, recourse_weight=0)


@pytest.fixture(scope="module")
def ni():
    return gpufvrp.read(ROOT / "examples/ni2018.json")


def test_it_learns_the_simulated_cost_and_every_best_is_confirmed(ni):
    problem, states = Problem(ni, NI), []
    settings = settings_for("simulation_ga", {"surrogate": {"enabled": True}})
    solver = build_solver(problem, settings, Options(iterations=30, samples=2000))
    generations.run(solver, observers=[states.append])
    assert states[-1].generation.figures["surrogate/held_out_r2"] > 0.9
    assert states[-1].elite.leaders().total < 0.9 * states[0].elite.leaders().total
    for state in states:
        best = state.elite.plans[:1]
        true = solver.simulation(best).costs
        assert float(state.elite.leaders().total) == pytest.approx(float(true.total), rel=1e-6)


def test_shens_uncertain_functions_agree_with_the_closed_forms():
    instance = gpufvrp.read(ROOT / "examples/shen2022.json")
    problem = Problem(instance, SHEN)
    functions = UncertainFunctions(
        problem, setting_of(problem), 0.8, torch.Generator().manual_seed(1)
    )
    for seed in range(25):
        routes = random_routes(seed, 7)
        plans = Plans.from_routes([routes])
        exact = [
            [r.credibility, min(stop.on_time for stop in r.schedule)]
            for r in gpufvrp.evaluate(instance, routes, SHEN).details
        ]
        assert torch.allclose(functions(plans)[plans.ends][:, :2], torch.tensor(exact), atol=0.01)


def test_surrogate_ga_learns_them_and_beats_the_printed_plan():
    seen = []
    plan = gpufvrp.solve(
        gpufvrp.read(ROOT / "examples/shen2022.json"),
        SHEN,
        solver="surrogate_ga",
        iterations=40,
        callback=seen.append,
    )
    assert seen[-1].figures["surrogate/held_out_r2"] > 0.9
    assert plan.feasible
    assert plan.cost.total <= 165.23


@pytest.mark.parametrize(("level", "late"), [(0.2, 0), (0.5, 2), (0.8, 8), (1, 12)])
def test_the_critical_cost_of_one_late_stop(level, late):
    """The drive is the triangle (5, 10, 20), and the window closes at 8."""
    data = {"coordinates": [[0, 0], [10, 0]], "windows": [None, [0, 8]], "demands": [0, 1]}
    instance = gpufvrp.Instance(capacity=9, travel_factors=[0.5, 1, 2], **data)
    problem = Problem(instance, gpufvrp.Model(windows="soft", late_cost=3))
    functions = UncertainFunctions(problem, setting_of(problem), level, torch.Generator())
    assert float(functions(Plans.from_routes([[[1]]]))[0, 0, 2]) == pytest.approx(3 * late, abs=0.6)


def test_predicted_and_confirmed_plans_are_ranked_on_one_scale(ni):
    solver = build_solver(Problem(ni, NI), settings_for("surrogate_ga", {}), Options(iterations=0))
    first = solver.start(None)
    critical, mean = first.costs.total.mean(), first.proven[1].total.mean()
    assert critical > 1.1 * mean
    assert float(solver.screen._guess(first.plans).total.mean()) == pytest.approx(
        float(critical), rel=0.02
    )


def first_fit(instance, **surrogate):
    seen = []
    settings = {"surrogate": {"enabled": True, **surrogate}}
    options = {"iterations": 0, "samples": 2000, "callback": seen.append}
    gpufvrp.solve(instance, NI, solver="simulation_ga", settings=settings, **options)
    return seen[0].figures["surrogate/held_out_r2"]


def cold_fit(instance):
    """With as little training as loaded weights get."""
    with mock.patch.multiple(
        screen, _FIRST_STEPS=screen._ADAPTING_STEPS, _FIRST_RATE=screen._LATER_RATE
    ):
        return first_fit(instance)


def test_weights_are_saved_and_give_the_next_run_a_head_start(ni, tmp_path):
    path = tmp_path / "weights.safetensors"
    first_fit(ni, save=path)
    assert first_fit(ni, load=path) > 0.85 > 0.6 > cold_fit(ni)
    path.write_bytes(path.read_bytes()[:-4] + b"junk")
    with pytest.raises(gpufvrp.InputError, match=r"weights.safetensors: the file is damaged"):
        load_weights(path, "cpu")
    torch.save({"weight.0": torch.ones(1)}, path)
    with pytest.raises(gpufvrp.InputError, match="not a readable gpufvrp-surrogate/1 file"):
        load_weights(path, "cpu")


def test_weights_of_format_1_still_predict(ni):
    stored = ROOT / "tests/data/format-1/weights.safetensors"
    assert first_fit(ni, load=stored) > 0.85 > 0.6 > cold_fit(ni)
