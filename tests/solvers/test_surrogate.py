import pytest
import torch

import gpufvrp
from gpufvrp.batch.costs import plan_totals
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.harness import loop
from gpufvrp.harness.options import Options
from gpufvrp.harness.search import build_solver
from gpufvrp.harness.settings import settings_for
from gpufvrp.surrogate.storage import load_weights
from gpufvrp.surrogate.targets import UncertainFunctions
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
    loop.run(solver, observers=[states.append])
    assert states[-1].generation.figures["surrogate/held_out_r2"] > 0.9
    assert states[-1].elite.leaders().total < 0.9 * states[0].elite.leaders().total
    for state in states:
        best = state.elite.plans[:1]
        true = plan_totals(problem, best, solver.simulation.route_costs(best))
        assert float(state.elite.leaders().total) == pytest.approx(float(true.total), rel=1e-6)


def test_shens_uncertain_functions_agree_with_the_closed_forms():
    instance = gpufvrp.read(ROOT / "examples/shen2022.json")
    functions = UncertainFunctions(Problem(instance, SHEN), 0.8, torch.Generator().manual_seed(1))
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


def test_weights_are_saved_and_give_the_next_run_a_head_start(ni, tmp_path):
    def first_fit(**surrogate):
        seen = []
        settings = {"surrogate": {"enabled": True, **surrogate}}
        gpufvrp.solve(
            ni,
            NI,
            solver="simulation_ga",
            settings=settings,
            iterations=0,
            samples=2000,
            callback=seen.append,
        )
        return seen[0].figures["surrogate/held_out_r2"]

    path = tmp_path / "weights.safetensors"
    first_fit(save=path)
    assert first_fit(load=path) > 0.85
    path.write_bytes(path.read_bytes()[:-4] + b"junk")
    with pytest.raises(gpufvrp.InputError, match=r"weights.safetensors: the file is damaged"):
        load_weights(path, "cpu")
    torch.save({"weight.0": torch.ones(1)}, path)
    with pytest.raises(gpufvrp.InputError, match="not a readable gpufvrp-surrogate/1 file"):
        load_weights(path, "cpu")


def test_weights_of_format_1_still_predict(ni):
    seen = []
    stored = {"enabled": True, "load": ROOT / "tests/data/format-1/weights.safetensors"}
    options = {"iterations": 0, "samples": 2000, "callback": seen.append}
    gpufvrp.solve(ni, NI, solver="simulation_ga", settings={"surrogate": stored}, **options)
    assert seen[0].figures["surrogate/held_out_r2"] > 0.85
