"""How good the default solver's plans are."""

import math
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

import gpufvrp
from benchmarks.bench import Bench, Row, gap
from benchmarks.experiments import write_generated, write_like_x
from benchmarks.peer import fleet_peer_cost, hgs_cost, peer_cost

SOFT = gpufvrp.Model(windows="soft", distance_cost=8, late_cost=1.5, early_cost=0.5)


def our_cost(
    bench: Bench, path: Path, model: gpufvrp.Model | None = None, **options: Any
) -> tuple[float, list[Any]]:
    """The mean over the seeds, infinite if any plan is infeasible, and each search's trace."""
    instance = gpufvrp.read(path)
    costs, traces = [], []
    for seed in range(1, bench.seeds + 1):
        seen: list[Any] = []
        plan = gpufvrp.solve(
            instance, model, seed=seed, device=bench.device, callback=seen.append, **options
        )
        costs.append(plan.cost.total if plan.feasible else math.inf)
        traces.append([(status.seconds, status.best.total) for status in seen if status.feasible])
    return fmean(costs), traces


def with_mean(rows: Iterator[Row], *columns: str) -> Iterator[Row]:
    done = []
    for row in rows:
        done.append(row)
        yield row
    for name, summary in (("mean", fmean), ("worst", max)):
        if done:
            yield {"instance": name} | {
                c: summary([row[c] for row in done]) for c in columns if c in done[0]
            }


def gaps(
    bench: Bench, files: dict[Path, float | None], seconds: float, peer_seconds: float | None
) -> Iterator[Row]:
    for path, best in files.items():
        assert best is not None
        cost, traces = our_cost(bench, path, time_limit=bench.seconds or seconds)
        bench.traces["gpufvrp", path, seconds] = traces
        row = {"instance": path.stem, "best known": best, "cost": cost, "gap %": gap(cost, best)}
        if "hgs" in bench.peers and peer_seconds and not gpufvrp.read(path).has_times:
            row["HGS gap %"] = gap(hgs_cost(path, bench.seconds or peer_seconds), best)
        if bench.peer and peer_seconds:
            key = ("PyVRP", path, peer_seconds)
            if key not in bench.peer_costs:
                bench.peer_costs[key], bench.traces[key] = peer_cost(
                    path, bench.seconds or peer_seconds
                )
            row["PyVRP gap %"] = gap(bench.peer_costs[key], best)
        yield row


def gap_suite(
    folder: str, seconds: float, peer_seconds: float | None, most_customers: float = math.inf
) -> Any:
    def suite(bench: Bench) -> Iterator[Row]:
        files = {
            p: best
            for p, best in bench.files(folder).items()
            if gpufvrp.read(p).customers <= most_customers
        }
        return with_mean(
            gaps(bench, files, seconds, peer_seconds), "gap %", "HGS gap %", "PyVRP gap %"
        )

    return suite


def history(bench: Bench) -> Iterator[Row]:
    """With no rule on the load, as these instances were published."""

    def rows() -> Iterator[Row]:
        for path, best in bench.files("history").items():
            if best is not None:
                model = gpufvrp.Model(credibility=0)
                cost, _ = our_cost(bench, path, model, time_limit=bench.seconds or 2)
                yield {
                    "instance": path.stem,
                    "best known": best,
                    "cost": cost,
                    "gap %": gap(cost, best),
                }

    return with_mean(rows(), "gap %")


def fleets(bench: Bench) -> Iterator[Row]:
    def rows(folder: str) -> Iterator[Row]:
        for path, best in bench.files(f"fleets/{folder}").items():
            (row,) = gaps(bench, {path: best}, 10, None)
            if bench.peer:
                peer = fleet_peer_cost(path, bench.seconds or 10)
                row["PyVRP gap %"] = gap(peer, row["best known"])
            yield row

    for folder in ("mixed", "depots", "prizes", "skills", "trips"):
        for row in with_mean(rows(folder), "gap %", "PyVRP gap %"):
            yield {"set": folder} | row


def ratios(bench: Bench, paths: list[Path], seconds: float) -> Iterator[Row]:
    for path in paths:
        cost, _ = our_cost(bench, path, time_limit=bench.seconds or seconds)
        row: Row = {"instance": path.stem, "cost": cost}
        if bench.peer:
            peer, _ = peer_cost(path, bench.seconds or seconds)
            row |= {"PyVRP": peer, "ratio": f"{cost / peer:.4f}"}
        yield row


def _with_mean_ratio(rows: Iterator[Row]) -> Iterator[Row]:
    found = []
    for row in rows:
        found += [float(row["ratio"])] if "ratio" in row else []
        yield row
    if found:
        yield {"instance": "mean", "ratio": f"{fmean(found):.4f}"}


def fuzzy(bench: Bench) -> Iterator[Row]:
    return _with_mean_ratio(ratios(bench, list(bench.files("fuzzy")), 10))


def unseen(bench: Bench) -> Iterator[Row]:
    """Generated instances, on which no default was tuned."""
    kinds = (("towns", 150), ("towns", 600), ("cao", 200))
    paths = [
        write_generated(bench.output / f"{recipe}-{size}.json", recipe, size)
        for recipe, size in kinds
    ]
    return _with_mean_ratio(ratios(bench, paths, 10))


def unseen_crisp(bench: Bench) -> Iterator[Row]:
    """Made like the X instances, with short, usual and long routes. HGS is the yardstick."""
    seconds = bench.seconds or 10
    for customers, stops in ((250, 4), (350, 12), (600, 60)):
        path = write_like_x(bench.output / f"like-X-{customers}-{stops}.json", customers, stops)
        cost, _ = our_cost(bench, path, time_limit=seconds)
        row = {"instance": path.stem, "cost": cost}
        yield row | ({"% above HGS": gap(cost, hgs_cost(path, seconds))} if bench.peers else {})


def usual_time(bench: Bench) -> Iterator[Row]:
    """What 100 customers lose by the time that they get without a `time_limit`."""
    names = "cvrp/X-n101-k25.vrp", "fuzzy/cao-100.json", "fuzzy/FX-n101-k25.json"

    def rows() -> Iterator[Row]:
        for name in (*names, "solomon/R104.txt", "solomon/RC101.txt", "days/R201.json"):
            usual, _ = our_cost(bench, bench.data / name)
            longer, _ = our_cost(bench, bench.data / name, time_limit=10)
            yield {"instance": Path(name).stem, "% above 10 s": gap(usual, longer)}

    return with_mean(rows(), "% above 10 s")


def soft(bench: Bench) -> Iterator[Row]:
    for path in bench.files("solomon"):
        if path.stem.startswith("R10"):
            hard = gpufvrp.evaluate(gpufvrp.read(path), path.with_suffix(".sol"), SOFT)
            cost, _ = our_cost(bench, path, SOFT, time_limit=bench.seconds or 10)
            yield {"instance": path.stem, "best known hard plan": hard.cost.total, "cost": cost}


def _stated_to(folder: str) -> float:
    """The fleets' costs are listed to a tenth."""
    return 0.05 if folder == "fleets" else 1e-6


def published_plans(bench: Bench) -> Iterator[Row]:
    """`evaluate` must give each published plan its stated cost."""
    for folder in ("cvrp", "solomon", "homberger", "fleets"):
        found = []
        for path, best in bench.files(folder).items():
            plan = gpufvrp.evaluate(gpufvrp.read(path), path.with_suffix(".sol"))
            found.append(plan.feasible and abs(plan.cost.total - (best or 0)) < _stated_to(folder))
        yield {"set": folder, "plans": len(found), "feasible at the stated cost": sum(found)}
