"""A multirun's tables, what-ifs and backtests."""

import csv
import json
import math
import shutil
import statistics
from pathlib import Path

import pytest
from scipy import stats

import gpufvrp
from gpufvrp.engine import Population, Solver
from gpufvrp.problem.study import Study, StudyJob
from tests.conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning")
QUICK = "iterations=2", "report=false"
# Driving A then B is 24 long. A refill is 20 at B.
PLACES = "Name,X,Y\nDepot,0,0\nA,6,0\nB,6,8\n"
DAYS = {"2026-03-02": 10, "2026-03-03": 20, "2026-03-05": 30, "2026-03-09": 70, "2026-03-12": 90}
HISTORY = "Date,A,B\n" + "".join(f"{day},20,{amount}\n" for day, amount in DAYS.items())


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def document(path):
    return json.loads(Path(path).read_text())


@pytest.fixture
def study_files(tmp_path):
    shutil.copytree(ROOT / "tests/data/faults/study", tmp_path, dirs_exist_ok=True)


class Crashing(Solver):
    def __init__(self, engine, generator, members=8):
        super().__init__(engine, generator)
        self.members = members

    def start(self, initial):
        if self.generator.initial_seed() == 2:
            raise ZeroDivisionError("by <b>seed</b>")
        return self.step(None, 0)

    def step(self, population, fraction):
        for _ in range(3):
            plans = self.engine.split(self.engine.random_tours(self.members, self.generator))
            costs = self.engine.costs(plans)
        return Population(plans, costs)


def test_a_multirun_ends_with_its_results_whichever_jobs_fail(cli):
    shutil.copy(ROOT / "examples/ni2018.json", "a.json")
    best = gpufvrp.solve(gpufvrp.read("a.json"), iterations=5)
    gpufvrp.write(best, "a.sol")
    swept = "solver=own,cuckoo", f"solver._target_={__name__}.Crashing", "solver.turns=1,2"
    ran = cli(
        "solve",
        "a.json",
        "gone.json",
        *swept,
        "+solver.members=4",
        "seed=1,2,3",
        "iterations=2",
        "output=all",
        "-m",
    )
    runs, summary = rows("all/runs.csv"), rows("all/summary.csv")
    assert (ran.status, len(runs), len(summary)) == (max(int(r["status"]) for r in runs), 18, 6)
    assert [r["error"] for r in runs if r["status"] == "1"] == ["ZeroDivisionError: by <b>seed</b>"]
    assert all("gone.json" in r["error"] for r in runs if r["instance"] == "gone")
    jobs = [r for r in runs if (r["instance"], r["solver.turns"]) == ("ni2018", "2")]
    plans = [document(f"all/{r['job']}/solution.json") for r in jobs]
    totals = [plan["cost"]["total"] for plan in plans]
    (row,) = (r for r in summary if (r["instance"], r["solver.turns"]) == ("ni2018", "2"))
    mean = statistics.mean(totals)
    wanted = [mean, statistics.stdev(totals), min(totals), 100 * (mean / best.cost.total - 1)]
    assert [float(row[k]) for k in ("mean", "deviation", "best", "gap")] == pytest.approx(
        wanted, abs=1e-5
    )
    assert {plan["name"] for plan in plans} == {"ni2018"}
    assert f"{mean:,.2f}" in ran.out.rpartition("over the seeds")[2]
    assert len(rows("all/comparisons.csv")) == 3
    page = Path("all/report.html").read_text()
    assert "cost against time" in page
    assert "<b>seed" not in page


def test_a_setting_that_no_swept_solver_has_is_refused(cli):
    ran = cli("solve", "example:ni2018.json", "solver=memetic,cuckoo", "solver.scale=1", "-m")
    assert ran.status == 2
    assert "solver=differential_evolution" in ran.err


def test_solvers_are_compared_in_pairs_as_scipy_does():
    totals = {
        "a": [10, 12, 11, 900, 950, 1000, 40, 41],
        "b": [11, 13.5, 11.2, 890, 999, 1100, 47, 52],
    }
    jobs = [
        StudyJob(
            "0",
            f"{k // 3}.json",
            "",
            str(k),
            {"solver": name},
            0,
            "",
            name,
            {"total": total, "seconds": 1},
        )
        for name, found in totals.items()
        for k, total in enumerate(found)
    ]
    (row,) = Study(jobs).comparisons()
    logs = [[math.log(total) for total in found] for found in totals.values()]
    assert row["p"] == pytest.approx(stats.wilcoxon(*logs).pvalue)
    assert (row["first_wins"], row["second_wins"], row["finding"]) == (7, 1, "a is cheaper")
    jobs[0].status = 3  # without a feasible plan, it loses
    assert Study(jobs).comparisons()[0]["second_wins"] == 2


@pytest.mark.parametrize("files", ["{},{}", "choice({},{})"])
@pytest.mark.usefixtures("study_files", "one_fleet_build")
@pytest.mark.xdist_group("fleet builds")
def test_files_are_swept(cli, files):
    fleets = "instance.fleet=" + files.format("fleet-small.csv", "fleet-big.csv")
    assert "add --multirun" in cli("solve", "two-vans.csv", fleets).err
    assert cli("solve", "two-vans.csv", fleets, *QUICK, "output=o", "--multirun").status == 0
    found = {row["instance.fleet"]: int(row["routes"]) for row in rows("o/runs.csv")}
    assert found.keys() == {"fleet-small.csv", "fleet-big.csv"}
    assert found["fleet-small.csv"] == 2


@pytest.mark.parametrize("solver", ["memetic", "differential_evolution", Crashing])
def test_evaluations_are_a_budget_that_repeats(towns, solver):
    budget = 30_000 if solver == "memetic" else 2000
    one, two = (gpufvrp.solve(towns, solver=solver, evaluations=budget, threads=t) for t in (1, 2))
    assert 0.94 * budget <= one.run.evaluations <= budget
    assert one.routes == two.routes
    assert solver is not Crashing or one.run.evaluations == 24 * (one.run.iterations + 1)


@pytest.mark.usefixtures("study_files")
def test_each_plan_has_its_own_fleet_and_prices_unless_others_are_given(cli):
    for name, capacity, price in (("big", 150, 90), ("small", 100, 20)):
        given = f"instance.capacity={capacity}", f"model.vehicle_cost={price}", f"output={name}"
        cli("solve", "two-vans.csv", *given, *QUICK)
    big, small = (document(f"{name}/solution.json")["cost"] for name in ("big", "small"))

    def difference(*more):
        plans = "big/solution.json", "small/solution.json"
        assert cli("simulate", "two-vans.csv", *plans, *more, "samples=999", "output=r").status == 0
        return document("r/risk.json")["comparisons"][0]["difference"]["mean"]

    assert difference() == pytest.approx(-32.39, abs=0.01)
    alike = small["distance"] + 2 * 90 - big["total"]
    assert difference("model.vehicle_cost=90") == pytest.approx(alike)


def test_plans_of_other_prices_still_meet_the_same_days(towns):
    plan = gpufvrp.solve(towns, gpufvrp.Model(credibility=0.3), iterations=1)
    dearer = gpufvrp.evaluate(towns, plan, gpufvrp.Model(credibility=0.3, recourse_weight=1.5))
    first, second = gpufvrp.compare(towns, [plan, dearer], samples=20_000)
    assert second.difference.mean == pytest.approx(first.recourse.mean / 2, rel=1e-4)
    error = first.recourse.standard_error / 2
    assert second.difference.standard_error == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize(
    ("days", "kept"),
    [
        (["2026-03-03", "2026-03-09"], [20, 30, 70]),
        (["Mon", "thursday"], [10, 30, 70, 90]),
        (["Tue-Fri", "2026-03-01", "2026-03-10"], [20, 30]),
        ("2026-03-12", [90]),
        ([2, 3], [20, 30]),
    ],
)
def test_some_days_of_a_history_are_kept_and_scaled(file, days, kept):
    given = {"capacity": 100, "history": str(file("h.csv", HISTORY)), "history_days": days}
    instance = gpufvrp.read(file("p.csv", PLACES), **given, demand_scale=1.5)
    assert instance.demands.scenarios[2].tolist() == [1.5 * amount for amount in kept]
    assert instance.demands.observed_days == len(kept)


@pytest.mark.parametrize(
    ("days", "message"),
    [
        (["2027-01-01", "2027-02-01"], "runs from 2026-03-02 to 2026-03-12"),
        (["2026-03-09", "2026-03-02"], "before it begins"),
        (["03/04/2026"], "either of two dates"),
        (["spring"], "is no date"),
    ],
)
def test_days_that_cannot_be_kept_get_one_message(file, days, message):
    given = {"capacity": 100, "history": str(file("h.csv", HISTORY)), "history_days": days}
    with pytest.raises(gpufvrp.InputError, match=f"instance.history_days.*{message}"):
        gpufvrp.read(file("p.csv", PLACES), **given)


def test_every_form_of_demand_is_scaled(file):
    forms = [4, [1, 2, 6], {"poisson": 3}, {"gamma": [5, 2]}, {"scenarios": [1, 2, 9]}]
    customers = [{"x": 1, "y": k, "demand": form} for k, form in enumerate(forms)]
    day = {"format": "gpufvrp-instance/4", "capacity": 99, "depot": {"x": 0, "y": 0}}
    path = file("a.json", json.dumps(day | {"customers": customers}))
    instance = gpufvrp.read(path, demand_scale=2, history_days=[1, 2])
    assert instance.demands.mean.tolist() == pytest.approx([0, 8, 6, 6, 10, 3])


def test_a_backtest_drives_with_the_loads_that_were_printed(cli, file):
    file("h.csv", HISTORY)
    file("p.csv", "Name,X,Y,Min,Demand,Max\nDepot,0,0,,,\nA,6,0,20,20,20\nB,6,8,5,15,25\n")
    file("one.sol", "Route #1: 1 2\n")
    given = "instance.capacity=100", "model.max_refill_chance=0.1"
    cli("evaluate", "p.csv", "one.sol", *given, "output=plan")
    assert document("plan/solution.json")["details"][0]["to_load"] == [45]
    ran = cli("simulate", "p.csv", "plan/solution.json", "instance.history=h.csv", "output=later")
    days = {row["day"]: float(row["total"]) for row in rows("later/days.csv")}
    assert days == {day: 24 + 20 * (20 + amount > 45) for day, amount in DAYS.items()}
    cost, refill = rows("later/promises.csv")
    assert (float(cost["stated"]), float(cost["happened"])) == pytest.approx((24, 36), abs=0.05)
    assert (refill["loads"], float(refill["stated"]), refill["kept"]) == ("45", 0, "False")
    assert float(refill["happened"]) == pytest.approx(0.6, abs=0.002)
    assert "BROKEN" in ran.out
    assert "What was promised" in Path("later/report.html").read_text()


def test_a_sweep_finds_the_smallest_fleet_of_the_least_cost():
    """Two vans must each cross from east to west, and three need not."""
    places = [[0, 0], [10, 0], [10, 0], [-10, 0], [-10, 0]]
    instance = gpufvrp.Instance(coordinates=places, demands=[0, 60, 60, 40, 40], capacity=100)
    sweep = gpufvrp.sweep(instance, key="vehicles", iterations=3)
    assert {row["vehicles"]: row["total"] for row in sweep.rows()} == {1: None, 2: 80, 3: 60, 4: 60}
    assert sweep.recommended.level == 3
