"""The kernels' CUDA code, executed by the machine in `benchmarks/ptx`."""

import ctypes
import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch

import gpufvrp
from benchmarks.ptx.assembler import assembled
from benchmarks.ptx.launcher import on_the_machine
from benchmarks.ptx.machine import Fault, Machine, compiler
from gpufvrp.analysis.simulation import simulate_plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_routes
from gpufvrp.doctor.parity import anneal, breed, check_search
from gpufvrp.doctor.sample_problems import sample_problem
from gpufvrp.engine import Engine, Plans
from gpufvrp.kernels.days.trial import Trial
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.kernels.search.builds import BUILDS, FULL, build_for
from gpufvrp.run import generations
from gpufvrp.run.search import build_solver
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import settings_for
from tests.cases import KINDS, partly_slow, random_case

pytestmark = [
    pytest.mark.ptx,
    pytest.mark.xdist_group("cuda"),
    pytest.mark.skipif(not compiler(), reason="the PTX machine needs a C++ compiler"),
]
ARCHITECTURES = {"search": 75, "search, recourse, computed": 86}
ARCHITECTURES |= {name: 89 for name in BUILDS if name not in ARCHITECTURES}


def check_annealing_and_breeding(problem, architecture):
    with on_the_machine("search", architecture):
        annealer = Annealer(problem, 4)
        annealer.steps_a_launch, annealer.thorough = 25, 0.1
        start = anneal(annealer, problem, 4, 0)
        annealed = anneal(annealer, problem, 4, 30)
        bred = breed(annealer, start.best, start.best_cost[:, 0], 250)
    for result in (annealed, bred):
        assert (check := check_search(problem, result)).passed, check
        assert result.best_cost.sum() < start.best_cost.sum()


@pytest.mark.parametrize("name", partly_slow(ARCHITECTURES, 2))
def test_each_build_improves_plans_and_prices_them_as_batch_does(name):
    build = BUILDS[name]
    for history in {False, build.recourse}:
        problem = Problem(*sample_problem(build, 40, history))
        assert build_for(problem) == build.build()
        check_annealing_and_breeding(problem, ARCHITECTURES[name])


def test_it_takes_the_steps_that_one_lane_of_the_cpu_takes():
    """Whole numbers leave no rounding, and scanning every place leaves no short cuts."""
    rng = np.random.default_rng(1)
    demands, places = [0, *rng.integers(1, 30, 90)], rng.uniform(0, 1000, (91, 2))
    for capacity in (40, 200):  # too many routes for shared memory, and few enough
        data = {"demands": demands, "coordinates": places, "capacity": capacity}
        problem = Problem(gpufvrp.Instance(**data, rounding="nearest"), gpufvrp.Model())

        def last_plans(problem=problem):
            annealer = Annealer(problem, 2)
            annealer.thorough = 1.0
            return anneal(annealer, problem, 2, 40).current

        with on_the_machine("search", ARCHITECTURES["search"]):
            on_cuda = last_plans()
        assert all(map(torch.equal, on_cuda.tensors, last_plans().tensors))


def test_a_search_with_a_barrier_removed_fails():
    """Some barriers stand beside another, or are only for breeding."""
    problem, faults = Problem(*sample_problem(BUILDS["search"], 40)), []
    for barrier in range(20):
        try:
            with on_the_machine("search", ARCHITECTURES["search"], ignored_barrier=barrier):
                anneal(Annealer(problem, 2), problem, 2, 60)
        except Fault as fault:
            faults.append(str(fault))
    assert len(faults) >= 6
    assert all("race with another lane" in fault for fault in faults)


@pytest.mark.parametrize(
    ("name", "history"), [("search, recourse", False), (FULL.name, False), (FULL.name, True)]
)
def test_the_simulation_counts_what_the_cpu_counts(name, history):
    instance, model = sample_problem(BUILDS[name], 40, history)
    instance = instance.changed(travel_correlation=history / 2, demand_correlation=history / 2)
    roomy = Problem(instance, model)
    best = anneal(Annealer(roomy, 2), roomy, 2, 50).best
    plans = [to_routes(roomy, best, member) for member in range(2)]
    if len(instance.fleet) > 1:  # or their limit on crates would leave no refills
        smaller = [replace(kind, capacity=kind.capacity / 3) for kind in instance.fleet]
        instance = instance.changed(fleet=smaller)
    problem = Problem(instance, model)

    def figures():
        risks, _ = simulate_plans([(problem, routes) for routes in plans], 1, 250)
        chances = [(c.refill_chance, c.late_chance) for risk in risks for c in risk.customers]
        means = [risks[0].recourse.mean, risks[1].total.mean, risks[1].difference.standard_error]
        return chances, [*means, *Trial(problem, plans[0], 1).up_to(50).parts.sum(0)]

    with on_the_machine("simulation") as launched:
        chances, means = figures()
    assert len(launched) == 3
    assert means[0] > 0
    assert (chances, pytest.approx(means, rel=1e-5)) == figures()


@pytest.mark.parametrize("solver", ["differential_evolution", "simulation_ga", "surrogate_ga"])
def test_the_population_kernels_compute_what_they_do_on_the_cpu(solver, monkeypatch):
    monkeypatch.setattr("gpufvrp.engine.surrogate.screen._FIRST_STEPS", 1)
    monkeypatch.setattr("gpufvrp.engine.surrogate.screening._PRACTICE_STOPS", 1)
    instance, model = sample_problem(BUILDS["search, windows, recourse"], 9)
    instance.windows[1:, 1] = instance.windows[1:, ::2].mean(1)
    model = replace(model, max_late_chance=0.3, max_refill_chance=0.3, dissatisfaction_cost=1)

    def second_generation():
        settings, options = (
            settings_for(solver, {"population": 5}),
            Options(iterations=1, samples=45),
        )
        last = generations.run(build_solver(Problem(instance, model), settings, options))[
            0
        ].generation
        figures = [last.memory[name] for name in last.memory if name.endswith(".features")]
        return [*last.plans.tensors, last.costs.stacked(), *figures]

    with on_the_machine("populations") as launched:
        on_cuda = second_generation()
    assert launched
    torch.testing.assert_close(on_cuda, second_generation(), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_exact_costs_and_optimal_cuts_are_the_cpus(kind):
    case = random_case(3, customers=7, kinds=["crisp", kind], timed=False)

    def priced():
        engine = Engine(case.instance(), case.model, "cpu")
        plans = engine.split(engine.random_tours(5, torch.Generator().manual_seed(1)), True)
        return plans.starts, engine.costs(Plans(plans.tours, plans.starts.roll(1, 0))).stacked()

    with on_the_machine("populations") as launched:
        on_cuda = priced()
    assert len(launched) == 4
    torch.testing.assert_close(on_cuda, priced())


@pytest.mark.skipif(not shutil.which("ptxas"), reason="needs the CUDA toolkit's ptxas")
def test_the_kernels_assemble_and_the_simulation_spills_nothing():
    assert assembled("search, recourse, computed", 86)["shared bytes"]
    for name in ("simulation", "simulation, timed"):
        figures = assembled(name, 89)
        assert (figures["stack bytes"], figures["spill bytes"]) == (0, 0)


def run(body, blocks=1):
    """`%at` is the lane's own one of 32 numbers, which start as 0 to 31."""
    numbers = np.arange(32, dtype=np.int32)
    machine = Machine(f""".entry test(.param .u64 numbers) {{
        .shared .align 4 .b8 box[128];
        ld.param.u64 %all, [numbers]; mul.wide.u32 %offset, %tid.x, 4; add.s64 %at, %all, %offset;
        add.s64 %own, box, %offset; setp.lt.u32 %low, %tid.x, 16; {body} ret;\n}}\n""")
    address = numbers.ctypes.data
    machine.run(blocks, [ctypes.c_uint64(address)], [(address, numbers.nbytes)])
    return numbers.tolist()


SHARING = "st.shared.u32 [%own], %tid.x; {} ld.shared.u32 %r, [box+20]; st.u32 [%at], %r;"


@pytest.mark.parametrize(
    ("body", "numbers"),
    [
        (SHARING.format("bar.sync 0;"), [5] * 32),
        ("shfl.sync.bfly.b32 %r|%p, %tid.x, 31, 31, -1; st.u32 [%at], %r;", range(31, -1, -1)),
        ("vote.sync.ballot.b32 %r, %low, -1; st.u32 [%at], %r;", [2**16 - 1] * 32),
        ("@%low bra $out; st.u32 [%at], -7; $out: bar.sync 0;", [*range(16), *[-7] * 16]),
        ("atom.or.b32 %r, [%all], %tid.x;", [31, *range(1, 32)]),
        ("atom.add.u32 %r, [%all], %tid.x;", [496, *range(1, 32)]),
    ],
)
def test_the_machine_computes(body, numbers):
    assert run(body) == list(numbers)


@pytest.mark.parametrize(
    ("body", "blocks", "fault"),
    [
        (SHARING.format(""), 1, "race with another lane's write"),
        ("ld.u32 %r, [%all]; st.u32 [%at], 1;", 1, "race with another lane's read"),
        ("st.u32 [%at], 1;", 2, "race with another block's write"),
        ("ld.u32 %r, [%at+4];", 1, "out of bounds"),
        ("ld.u32 %r, [%at+-4];", 1, "out of bounds"),
        ("ld.shared.u32 %r, [%own+4];", 1, "out of bounds"),
        ("ld.u32 %r, [%all+2];", 1, "misaligned"),
        ("@%low ret; bar.sync 0;", 1, "never reach a barrier"),
        ("@%low bra $other; bar.sync 0; ret; $other: bar.sync 0;", 1, "different barriers"),
        ("sin.approx.f32 %r, %r;", 1, "does not know sin"),
    ],
)
def test_the_machine_finds(body, blocks, fault):
    with pytest.raises(Fault, match=fault):
        run(body, blocks)
