"""Configuration files, as Hydra's users write them, and what TensorBoard gets."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest
import yaml
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams.plugin_data_pb2 import HParamsPluginData

import gpufvrp
from gpufvrp.settings.solvers import SOLVERS
from tests.conftest import ROOT

CHEN = "example:chen2013.json"
QUICK = ("iterations=2", "report=false")


def load(path):
    return yaml.safe_load(Path(path).read_text())


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def test_the_files_hold_the_dataclasses_defaults():
    assert {path.stem for path in (ROOT / "conf/solver").iterdir()} == {*SOLVERS, "own"}
    for name, settings in SOLVERS.items():
        assert load(ROOT / f"conf/solver/{name}.yaml") == {"name": name} | asdict(settings())
    assert load(ROOT / "conf/model/default.yaml") == asdict(gpufvrp.Model())


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("soft", "windows", "soft"),
        ("real_day", "late_cost", 1),
        ("reliable", "max_late_chance", 0.05),
    ],
)
def test_a_model_is_chosen_by_name(cli, name, key, value):
    shown = yaml.safe_load(cli("solve", f"model={name}", "model.min_stops=2", "--cfg", "job").out)
    assert (shown["model"][key], shown["model"]["min_stops"]) == (value, 2)


def test_a_run_is_replayed_from_any_folder_and_left_alone(cli, monkeypatch):
    shutil.copy(ROOT / "examples/orders.csv", ".")
    cli(
        "solve",
        "orders.csv",
        "instance.capacity=700",
        "solver=simulation_ga",
        "seed=4",
        *QUICK,
        "output=run",
    )
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert cli("solve", "--config-path", "../run", "--config-name", "config").status == 0
    (again,) = Path("outputs").iterdir()
    assert load(again / "config.yaml") | {"output": "run"} == load("../run/config.yaml")
    assert load(again / "solution.json")["routes"] == load("../run/solution.json")["routes"]
    assert not list(Path("../run").glob("earlier-*"))
    cli("solve", "-cp=../run", "solver=penalty_ga", "seed=5", "output=other")
    assert [load("other/solution.json")["run"][key] for key in ("solver", "seed")] == [
        "penalty_ga",
        5,
    ]
    assert "nowhere/config.yaml" in cli("solve", "--config-path", "nowhere").err


def test_so_is_a_run_of_the_first_release(cli):
    shutil.copytree(ROOT / "tests/data/format-1", "work/run")
    shutil.copytree(ROOT / "examples", "work/examples")
    assert (
        cli("solve", "--config-path", "work/run", "--config-name", "config", "output=a").status == 0
    )
    stored, now = load("work/run/config.yaml"), load("a/config.yaml")
    assert all(stored[group].items() <= now[group].items() for group in ("solver", "model"))


@pytest.mark.parametrize(
    ("text", "solver"),
    [
        ("population: 7\n", "memetic"),
        ("population: 7\nscale: 0.4\n", "differential_evolution"),
        ("name: penalty_ga\npopulation: 7\n", "penalty_ga"),
        ("defaults: [simulation_ga, _self_]\npopulation: 7\n", "simulation_ga"),
    ],
)
def test_a_solver_file_needs_no_defaults(cli, text, solver):
    write("mine/solver/tuned.yaml", text)
    easy = "model.windows=none", "instance.capacity=30", "instance.max_distance=9999"
    assert cli("solve", CHEN, "-cd", "mine", "solver=tuned", *easy, *QUICK, "output=a").status == 0
    assert [load("a/config.yaml")["solver"][key] for key in ("name", "population")] == [solver, 7]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mutation: 0.1\n", "one of simulation_ga, penalty_ga"),
        ("name: cuckoo\nturn: 2\n", "turns"),
        ("a: [\n", "tuned.yaml"),
    ],
)
def test_a_bad_one_gets_a_message(cli, text, cause):
    write("mine/solver/tuned.yaml", text)
    ran = cli("solve", CHEN, "-cd", "mine", "solver=tuned", *QUICK)
    assert (ran.status, cause in ran.err) == (2, True), ran.err


def test_an_experiment_sets_the_output_and_the_mode(cli):
    write("mine/experiment/one.yaml", "# @package _global_\noutput: runs/seed${seed}\nseed: 3\n")
    assert cli("solve", CHEN, "--config-dir=mine", "+experiment=one", *QUICK).status == 0
    assert load("runs/seed3/solution.json")["run"]["seed"] == 3
    sweeping = "hydra:\n  mode: MULTIRUN\n  sweeper:\n    params:\n      seed: 1,2\n"
    write("mine/experiment/two.yaml", f"# @package _global_\noutput: both\n{sweeping}")
    assert cli("solve", CHEN, "-cd", "mine", "+experiment=two", *QUICK).status == 0
    assert cli("solve", CHEN, "hydra.mode=MULTIRUN", "seed=1,2", "output=typed", *QUICK).status == 0
    for folder in ("both", "typed"):
        assert [load(f"{folder}/{k}/solution.json")["run"]["seed"] for k in (0, 1)] == [1, 2]


def test_a_primary_configuration_of_ones_own(cli):
    defaults = "defaults:\n  - schema\n  - solver: penalty_ga\n  - model: soft\n  - _self_\n"
    write("mine/main.yaml", f"{defaults}file: {CHEN}\noutput: here\n")
    assert cli("solve", "-cp", "mine", "-cn", "main", *QUICK).status == 0
    plan = json.loads(Path("here/solution.json").read_text())
    assert (plan["run"]["solver"], plan["model"]["windows"]) == ("penalty_ga", "soft")


def events(folder):
    return EventAccumulator(str(folder), size_guidance={"scalars": 0}).Reload()


def test_tensorboard_gets_every_generation_and_the_instance(towns, tmp_path):
    seen = []
    gpufvrp.solve(
        towns, solver="differential_evolution", tensorboard=tmp_path, callback=seen.append
    )
    logged = events(tmp_path)
    assert [event.step for event in logged.Scalars("cost/best")] == list(range(101))
    for status in seen:
        found = [logged.Scalars(tag)[status.iteration].value for tag in ("cost/best", "cost/mean")]
        assert found == pytest.approx([status.best.total, status.mean])
    assert logged.Scalars("search/plans_a_second")
    start = logged.PluginTagToContent("hparams")["_hparams_/session_start_info"]
    assert (
        HParamsPluginData.FromString(start).session_start_info.hparams["instance"].string_value
        == towns.name
    )


def test_and_each_level_of_a_sweep(cli):
    levels = ("sweep.levels=[0.1,0.9]", "sweep.repeats=2", "solver=differential_evolution")
    assert (
        cli(
            "sweep", "example:ni2018.json", "model.windows=none", *levels, *QUICK, "output=a"
        ).status
        == 0
    )
    low, high = (events(f"a/levels/credibility={level}") for level in (0.1, 0.9))
    assert len(low.Scalars("cost/best")) == 3
    assert low.Scalars("parts/recourse")[-1].value > high.Scalars("parts/recourse")[-1].value
