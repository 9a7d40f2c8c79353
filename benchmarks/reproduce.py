"""Reruns every table and parameter study of the five papers."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import gpufvrp
from benchmarks import printed
from benchmarks.bench import Bench, Row
from benchmarks.experiments import experiment, write_generated
from gpufvrp.batch.problem import Problem
from gpufvrp.run import generations
from gpufvrp.run.search import build_solver
from gpufvrp.settings.options import Options
from gpufvrp.settings.shipped import shipped
from gpufvrp.settings.solvers import settings_for

Setup = tuple[gpufvrp.Instance, gpufvrp.Model, str]
RUNS = 10


def runs(setup: Setup, **settings: Any) -> list[gpufvrp.Plan]:
    """The feasible plans of ten runs, best first."""
    instance, model, solver = setup
    sweep = gpufvrp.sweep(
        instance, model, levels=[model.credibility], repeats=RUNS, solver=solver, settings=settings
    )
    return sorted(sweep.levels[0].feasible_plans, key=lambda plan: plan.cost.total)


def states(setup: Setup, **settings: Any) -> list[generations.State]:
    """Every generation of ten runs."""
    instance, model, solver = setup
    problem = Problem(instance, model, levels=[model.credibility] * RUNS)
    seen: list[generations.State] = []
    generations.run(
        build_solver(problem, settings_for(solver, settings), Options()), observers=[seen.append]
    )
    return seen


def memetic(bench: Bench, setup: Setup) -> gpufvrp.Plan:
    return gpufvrp.solve(*setup[:2], time_limit=bench.seconds or 1)


def cao(bench: Bench) -> Iterator[Row]:
    for customers, table in printed.CAO.items():
        instance, model, solver = experiment("cao2009", bench.data / f"fuzzy/cao-{customers}.json")
        for row, paper in zip(
            gpufvrp.sweep(instance, model, solver=solver, repeats=RUNS).rows(), table, strict=True
        ):
            level = row["credibility"] or 0.0
            yield {
                "customers": customers,
                "credibility": f"{level:g}",
                **{
                    f"printed {name}": round(value)
                    for name, value in zip(("distance", "recourse", "total"), paper, strict=True)
                },
                **{name: round(row[name] or 0) for name in ("distance", "recourse", "total")},
                "memetic total": round(
                    memetic(bench, (instance, replace(model, credibility=level), solver)).cost.total
                ),
            }


def ni(bench: Bench) -> Iterator[Row]:
    instance, model, solver = experiment("ni2018")
    for weight, totals in printed.NI.items():
        weighted = replace(model, recourse_weight=weight)
        sweep = gpufvrp.sweep(instance, weighted, levels=list(totals), repeats=RUNS, solver=solver)
        for level in sweep.levels:
            yield {
                "recourse weight": f"{weight:g}",
                "credibility": f"{level.level:g}",
                "printed": _parts(*totals[level.level], weight),
                "best": _split(level.best, weight) if level.best else "none feasible",
                "mean": level.mean(lambda plan: plan.cost.total),
                "feasible runs": len(level.feasible_plans),
                "memetic": _total(
                    memetic(bench, (instance, replace(weighted, credibility=level.level), solver))
                ),
            }


def _parts(distance: float, recourse: float, time: float, weight: float) -> str:
    return (
        f"{distance:.0f} / {recourse:.1f} / {time:.1f} / {distance + weight * recourse + time:.1f}"
    )


def _split(plan: gpufvrp.Plan, weight: float) -> str:
    cost = plan.cost
    time = cost.total - cost.distance - weight * cost.recourse
    return _parts(cost.distance, cost.recourse, time, weight)


def _total(plan: gpufvrp.Plan) -> float | str:
    return plan.cost.total if plan.feasible else "none feasible"


def chen(bench: Bench) -> Iterator[Row]:
    light, heavy = (
        experiment("chen2013"),
        experiment("chen2013", shipped("examples") / "chen2013-heavy.json"),
    )
    hard = (light[0], replace(light[1], windows="hard", early_cost=0, late_cost=0), light[2])
    for name, setup, paper in (
        ("Table 1", light, 890.4),
        ("Table 1, hard windows", hard, None),
        ("Table 3", heavy, None),
    ):
        totals = [plan.cost.total for plan in runs(setup)]
        yield {
            "demands": name,
            "printed plan": paper,
            "best": totals[0],
            "mean": fmean(totals),
            "memetic": _total(memetic(bench, setup)),
        }


def chen_parameters(bench: Bench) -> Iterator[Row]:
    """Figures 4 to 7: the last generation's fitness, as a mean of ten runs."""
    light, heavy = (
        experiment("chen2013"),
        experiment("chen2013", shipped("examples") / "chen2013-heavy.json"),
    )
    rates = (0.1, 0.5, 0.9)
    studies: list[tuple[int, Setup, str, tuple[float, ...]]] = [
        (4, light, "population", (20, 100, 200)),
        (5, light, "crossover", rates),
        (6, light, "mutation", rates),
        (7, heavy, "crossover", rates),
    ]
    for figure, setup, key, values in studies:
        for value in values:
            fitness = states(setup, **{key: value})[-1].generation.figures
            yield {"figure": figure, "setting": f"{key} {value:g}"} | {
                name.removeprefix("fitness/") + " fitness": float(x) for name, x in fitness.items()
            }


def sun(bench: Bench) -> Iterator[Row]:
    def figures(plan: gpufvrp.Plan) -> str:
        cost = plan.cost
        return f"{cost.distance:.1f} / {cost.early:.0f} / {cost.late:.0f} / {cost.total:.0f}"

    def spread(lengths: Iterable[float]) -> str:
        return " / ".join(f"{length:.0f}" for length in lengths)

    def of_runs(plans: list[gpufvrp.Plan]) -> str:
        lengths = [plan.cost.distance for plan in plans]
        return spread([min(lengths), max(lengths), fmean(lengths)])

    for (name, customers), (vehicles, plain, hybrid) in printed.SUN.items():
        setup = experiment(
            "sun", bench.data / f"solomon/{name}.txt", customers=customers, rounding="none"
        )
        ours = runs(setup, vehicles=vehicles)
        yield {
            "instance": f"{name}, {customers}",
            "vehicles": vehicles,
            "printed plain": spread(plain),
            "plain": of_runs(runs(setup, vehicles=vehicles, hybrid=False)),
            "printed hybrid": spread(hybrid),
            "hybrid": of_runs(ours),
            "the hybrid's cheapest": figures(ours[0]),
            "memetic": figures(memetic(bench, setup)),
        }


def shen(bench: Bench) -> Iterator[Row]:
    """The comparison with the plain GA, Figure 4 and Table 3, as means of ten runs."""
    instance, model, solver = experiment("shen2022")
    for key, level, paper in printed.SHEN:
        setup = (instance, model if key == "hybrid" else replace(model, **{key: level}), solver)  # type: ignore[arg-type]
        row: Row = {"setting": f"{key} {level}", "printed first / generation / last": paper}
        try:
            best = _total(memetic(bench, setup))
        except gpufvrp.InfeasibleError:
            yield row | {"first": "none feasible"}
            continue
        leaders = [
            state.elite.leaders() for state in states(setup, hybrid=bool(level) or key != "hybrid")
        ]
        settled = sum((step.total != leaders[-1].total).double() for step in leaders)
        yield row | {
            "first": float(leaders[0].total.mean()),
            "generation": round(float(settled.mean())),  # type: ignore[union-attr]
            "last": float(leaders[-1].total.mean()),
            "mean satisfaction": 1 - float(leaders[-1].dissatisfaction.mean()) / instance.customers,
            "feasible runs": int((leaders[-1].violation == 0).sum()),
            "memetic": best,
        }


STUDIES: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "cao": cao,
    "ni": ni,
    "chen": chen,
    "chen-parameters": chen_parameters,
    "sun": sun,
    "shen": shen,
}


def main() -> None:
    parser = argparse.ArgumentParser("scripts/reproduce", description=__doc__)
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help=f"of {', '.join(STUDIES)}; default: all"
    )
    parser.add_argument(
        "--data",
        type=Path,
        help="holds solomon/R101.txt to R105.txt, and fuzzy/cao-30.json and cao-100.json",
    )
    parser.add_argument("--output", type=Path, default=Path("outputs/reproduce"))
    parser.add_argument("--seconds", type=float, default=1, help="memetic's time limit")
    given = parser.parse_args()
    if given.studies and Path(given.studies[0]).is_dir() and given.studies[0] not in STUDIES:
        given.data = Path(given.studies.pop(0))
    if unknown := set(given.studies) - set(STUDIES):
        parser.error(f"there is no study {min(unknown)}")
    bench = Bench(given.data or _generated(given.output), given.output, seconds=given.seconds)
    for name in given.studies or STUDIES:
        if name == "sun" and not (bench.data / "solomon").is_dir():
            print("\nsun is left out: it needs Solomon's R101 to R105 in --data DIR/solomon")
        else:
            bench.table(name, STUDIES[name](bench))


def _generated(folder: Path) -> Path:
    """Cao and Lai did not publish their instances, so any from their recipe will do."""
    for customers in printed.CAO:
        write_generated(folder / f"fuzzy/cao-{customers}.json", "cao", customers)
    return folder


if __name__ == "__main__":
    main()
