"""On the `meta` device a stray CPU tensor or a read by the host raises, as a GPU would mind."""

from dataclasses import replace

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

import gpufvrp
from gpufvrp.batch.costs import exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.engine.surrogate import screen
from gpufvrp.kernels.population import launch
from gpufvrp.kernels.search import annealer
from gpufvrp.run.search import solver_class
from gpufvrp.settings.solvers import SOLVERS, settings_for
from gpufvrp.solving.algorithm import Budget, Progress
from gpufvrp.solving.elite import Elite
from tests.cases import KINDS, random_case


def problem_on(device, levels=None, customers=5):
    data = random_case(4, customers=customers, kinds=KINDS, timed=True).data | {
        "travel_factors": [0.9, 1, 1.2]
    }
    data = {k: v for k, v in data.items() if k not in ("travel_times", "vehicles")}
    instance = gpufvrp.Instance(**data, coordinates=[[k % 3, k] for k in range(customers + 1)])
    model = gpufvrp.Model(windows="soft", late_cost=1, dissatisfaction_cost=1, min_stops=2)
    return Problem(instance, model, device, levels)


class InAnyOrder(TorchDispatchMode):
    """Refuses the sums of floats whose order CUDA leaves to chance."""

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        name = func.overloadpacket.__name__.strip("_")
        adds = name in ("cumsum", "scatter_add", "index_add", "scatter_reduce", "bincount")
        adds |= name.startswith("index_put") and len(args) > 3 and args[3]
        assert not (adds and args[0].is_floating_point()), name
        return func(*args, **(kwargs or {}))


def check_generation(solver):
    with InAnyOrder():
        generation = solver.step(solver.start(None), Progress(0, 0.0))
        generation = solver.step(generation, Progress(1, 0.5))
        generation = solver.step(generation, Progress(2, 0.99))
    elite = Elite.empty(solver.problem).updated(generation.plans, generation.costs, 2)
    tensors = [
        generation.plans.tours,
        generation.costs.total,
        elite.costs,
        *generation.memory.values(),
    ]
    assert all(tensor.is_meta for tensor in tensors)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, {}) for name in SOLVERS if name != "memetic"),
        ("cuckoo", {"hybrid": False, "surrogate": {"enabled": True}}),
        ("simulation_ga", {"surrogate": {"enabled": True}}),
        ("surrogate_ga", {"hybrid": False}),
    ],
)
def test_published_generations(name, settings, monkeypatch):
    monkeypatch.setattr(screen, "_FIRST_STEPS", 1)

    def launcher(blocks, *arguments, pieces):
        fields = [v for a in arguments for v in (a.values() if isinstance(a, dict) else [a])]
        assert all(value.is_meta for value in fields if isinstance(value, torch.Tensor))

    launcher.lanes = 32
    monkeypatch.setattr(launch, "_launcher", lambda kernel, device: launcher)
    monkeypatch.setattr(launch.Packed, "value", lambda packed, build: packed.fields)
    chosen = settings_for(name, settings)
    check_generation(
        solver_class(chosen)(
            problem_on("meta", [0.3, 0.7]), chosen, Budget(iterations=2), torch.Generator()
        )
    )


@pytest.mark.parametrize(("population", "steps"), [(8, 10**6), (64, 10)])
def test_memetic_generations(population, steps, monkeypatch):
    """Only the launch itself is left out; the tables are built on the CPU and then moved."""
    built = annealer.Annealer(problem_on("cpu", customers=40), 1)
    for name in ("neighbours", "order", "numbers"):
        setattr(built, name, getattr(built, name).to("meta"))
    built.legs = replace(built.legs, distances=built.legs.distances.to("meta"))
    launched = []
    monkeypatch.setattr(built, "run", lambda *tensors, **named: launched.extend(named.values()))
    monkeypatch.setattr("gpufvrp.memetic.solver.Annealer", lambda *arguments: built)
    chosen = settings_for("memetic", {"population": population, "steps": steps})
    check_generation(
        solver_class(chosen)(
            problem_on("meta", customers=40), chosen, Budget(iterations=2), torch.Generator()
        )
    )
    assert launched
    assert all(value.is_meta for value in launched if isinstance(value, torch.Tensor))


def test_exact_recourse():
    problem = problem_on("meta")
    tours = torch.ones(3, 5, dtype=torch.long, device="meta")
    plans = Plans(tours, tours > 0)
    with InAnyOrder():
        assert exact_costs(problem, plans).total.shape == (3,)
