import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import gpufvrp
from tests.conftest import ROOT

CHEN, TOWNS = "example:chen2013.json", "example:towns-100.json"
QUICK = ("iterations=2", "solver.steps=200")


def load(path):
    return json.loads(Path(path).read_text())


def test_solve_writes_every_result(cli):
    ran = cli("solve", TOWNS, *QUICK, "model.credibility=0.6", "output=my plans/a=b (1)")
    folder = Path("my plans/a=b (1)")
    solution = load(folder / "solution.json")
    assert ran.status == 0
    assert "device: " in ran.out
    assert f"Expected total {solution['cost']['total']:,.2f}" in ran.out
    assert (solution["format"], solution["feasible"], solution["run"]["iterations"]) == (
        "gpufvrp-solution/4",
        True,
        2,
    )
    assert solution["model"] == vars(gpufvrp.Model(credibility=0.6))
    assert (
        gpufvrp.evaluate(
            gpufvrp.read(ROOT / "examples/towns-100.json"), folder / "solution.sol"
        ).routes
        == solution["routes"]
    )
    assert yaml.safe_load((folder / "config.yaml").read_text())["solver"]["steps"] == 200
    events = EventAccumulator(str(folder)).Reload()
    assert {
        "cost/best",
        "cost/mean",
        "cost/worst",
        "parts/recourse",
        "search/diversity",
        "search/steps_a_second",
    } <= set(events.Tags()["scalars"])
    assert events.Scalars("cost/best")[-1].value == pytest.approx(
        solution["cost"]["total"], rel=1e-3
    )
    assert events.Tags()["images"] == ["routes"]
    assert events.PluginTagToContent("hparams")
    assert "Expected cost" in (folder / "report.html").read_text()


def test_evaluate_takes_the_plans_settings_unless_told_otherwise(cli):
    cli(
        "solve",
        CHEN,
        "+experiment=chen2013",
        "iterations=5",
        "instance.capacity=12",
        "report=false",
        "output=a",
    )
    assert cli("evaluate", CHEN, "a/solution.json", "output=b").status == 0
    assert load("b/solution.json")["cost"] == load("a/solution.json")["cost"]
    ran = cli("evaluate", CHEN, "a/solution.json", "instance.capacity=4.5", "output=c")
    assert ran.status == 3
    assert load("c/solution.json")["violations"][0] in ran.err


def test_simulate_compares_plans_and_writes_their_risk(cli, file):
    plans = [
        file(
            f"{size}.sol",
            "".join(
                f"Route #1: {' '.join(map(str, range(k, k + size)))}\n" for k in range(1, 101, size)
            ),
        )
        for size in (5, 10)
    ]
    ran = cli("simulate", TOWNS, *plans, "samples=20000", "output=risk")
    risk = load("risk/risk.json")
    assert (ran.status, risk["samples"], len(risk["routes"]), len(risk["customers"])) == (
        0,
        20000,
        20,
        100,
    )
    assert (
        list(risk["total"])
        == list(risk["recourse"])
        == ["mean", "standard_error", "p50", "p95", "p99", "cvar95"]
    )
    other = risk["comparisons"][0]
    assert other["difference"]["mean"] == pytest.approx(
        other["total"]["mean"] - risk["total"]["mean"]
    )
    assert "Plans on the same days" in Path("risk/report.html").read_text()


def test_sweep_writes_a_row_a_level_and_the_recommended_plan(cli):
    ran = cli(
        "sweep",
        TOWNS,
        "instance.customers=20",
        "solver=differential_evolution",
        "iterations=3",
        "output=s",
    )
    rows = list(csv.DictReader(Path("s/sweep.csv").read_text().splitlines()))
    assert list(rows[0])[:5] == ["credibility", "distance", "recourse", "total", "routes"]
    assert [float(row["credibility"]) for row in rows] == [k / 10 for k in range(11)]
    best = min(rows, key=lambda row: float(row["total"]))
    assert f"Recommended: model.credibility={float(best['credibility']):g}" in ran.out
    assert load("s/solution.json")["cost"]["total"] == pytest.approx(float(best["total"]))
    assert Path("s/sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("recipe", ["cao", "towns"])
def test_generate_is_repeatable_and_solvable(cli, recipe):
    for name in ("a.json", "b.json"):
        cli(
            "generate",
            f"generate.recipe={recipe}",
            "generate.windows=true",
            "instance.customers=15",
            f"output={name}",
        )
    assert load("a.json") == load("b.json")
    assert len(load("a.json")["customers"]) == 15
    assert cli("solve", "a.json", *QUICK, "model.credibility=1", "report=false").status == 0


def test_multirun_and_cfg(cli):
    assert (
        cli("solve", CHEN, "seed=4,5", *QUICK, "report=false", "output=m", "--multirun").status == 0
    )
    assert [load(f"m/{job}/solution.json")["run"]["seed"] for job in (0, 1)] == [4, 5]
    mixed = cli("solve", CHEN, "instance.capacity=8,1", *QUICK, "report=false", "output=m", "-m")
    assert (mixed.status, Path("m/0/exit-status").read_text()) == (3, "0\n")
    shown = yaml.safe_load(cli("solve", "+experiment=sun", "--cfg", "job").out)
    assert (shown["model"]["distance_cost"], shown["solver"]["turns"]) == (8, 5)


@pytest.mark.parametrize("name", ["cao2009", "ni2018", "chen2013", "sun", "shen2022"])
def test_each_experiment_runs_its_own_solver(cli, name):
    solvers = {
        "cao2009": "differential_evolution",
        "ni2018": "simulation_ga",
        "chen2013": "penalty_ga",
        "sun": "cuckoo",
        "shen2022": "surrogate_ga",
    }
    assert (
        cli(
            "solve",
            TOWNS,
            "instance.customers=8",
            f"+experiment={name}",
            "iterations=1",
            "report=false",
            "output=e",
        ).status
        == 0
    )
    assert load("e/solution.json")["run"]["solver"] == solvers[name]
    assert ("surrogate/loss" in EventAccumulator("e").Reload().Tags()["scalars"]) == (
        name == "shen2022"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["slove", CHEN], "did you mean 'solve'?"),
        (["solve"], "usage: gpufvrp solve FILE"),
        (["solve", "missing.json"], "missing.json: cannot be read"),
        (["solve", CHEN, "time_limit", "5"], "settings are written key=value"),
        (
            ["solve", CHEN, "model.credibilty=1"],
            "unknown setting 'model.credibilty'; did you mean 'model.credibility'?",
        ),
        (["solve", CHEN, "capacity=1"], "did you mean 'instance.capacity'?"),
        (["solve", CHEN, "+capacity=1"], "unknown setting 'capacity'"),
        (["solve", CHEN, "solver.hybrid=false"], "a setting of solver=cuckoo or surrogate_ga"),
        (["solve", CHEN, "solver=tabu"], "no solver named tabu; choose from cuckoo"),
        (["solve", CHEN, "time_limit=soon"], "time_limit=soon"),
        (["solve", CHEN, "instance.spread=[0.2"], "cannot read the setting 'instance.spread=[0.2'"),
        (["solve", CHEN, "seed=1,2"], "--multirun"),
        (["solve", CHEN, "model.credibility=2"], "model.credibility must be at most 1"),
        (["solve", CHEN, "device=gpu"], "device must be auto, cpu, cuda or cuda:N"),
        (["solve", CHEN, "device=cuda:99"], "device=cuda:99 cannot be used"),
        (
            ["solve", CHEN, "output=/dev/null/plans"],
            "output folder /dev/null/plans cannot be written",
        ),
        (["solve", "example:orders.csv"], "capacity is missing; set instance.capacity"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, arguments, message):
    ran = cli(*arguments)
    assert ran.status == 2
    assert message in ran.err
    assert ran.err.count("\n") == 1


def test_no_feasible_plan_is_status_3_with_the_reason(cli):
    ran = cli("solve", CHEN, "instance.capacity=4")
    assert ran.status == 3
    assert "customer 3 needs 4.5. Set instance.capacity=4.5" in ran.err
    one_van = ("instance.vehicles=1", "model.credibility=0")
    assert "customer 2 and customer 5 clash" in cli("solve", CHEN, *one_van).err
    short = ("model.windows=none", "instance.max_distance=330")
    ran = cli("solve", CHEN, *one_van, *short, *QUICK, "output=a")
    assert (ran.status, load("a/solution.json")["feasible"]) == (3, False)
    assert "raise instance.vehicles above 1" in ran.err


def test_doctor_checks_this_machine(cli):
    ran = cli("doctor")
    assert (ran.status, "FAILED" in ran.out) == (0, False)
    assert ran.out.count("  ok ") >= 4


def test_import_help_and_input_errors_are_quiet_and_need_no_torch(tmp_path):
    script = """
import logging, os, signal, sys, warnings, numpy
def state():
    handlers = logging.root.handlers[:], signal.getsignal(signal.SIGINT)
    return dict(os.environ), warnings.filters[:], handlers, numpy.geterr()
before = state()
import gpufvrp
assert state() == before and "hydra" not in sys.modules
print("imported")
from gpufvrp.cli.main import main
assert main(["--help"]) == 0 and main(["solve", "example:orders.csv"]) == 2
assert not {"torch", "warp"} & set(sys.modules)
"""
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.startswith("imported\ngpufvrp plans")
