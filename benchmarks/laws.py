"""Further laws: proven optima, and how well a promise from a short history holds later."""

import csv
from collections.abc import Callable, Iterator
from statistics import fmean

import numpy as np
import yaml

import gpufvrp
from benchmarks.bench import Bench, Row, gap

_BOUND, _CUSTOMERS, _HISTORIES = 0.05, 60, 6
_KNOWN_DAYS, _LATER_DAYS = 2000, 20_000


def optima(folder: str, **model: str) -> Callable[[Bench], Iterator[Row]]:
    """The folder's `reference.csv` has `instance`, `best_known`, `settings` and a `plan`."""

    def suite(bench: Bench) -> Iterator[Row]:
        with (bench.data / folder / "reference.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if bench.only in row["instance"]]
        for row in rows:
            given: dict[str, dict] = {"model": dict(model), "instance": {}}
            for key, value in (word.split("=") for word in row["settings"].split()):
                given[key.split(".")[0]][key.split(".")[1]] = yaml.safe_load(value)
            instance = gpufvrp.read(bench.data / folder / row["instance"], **given["instance"])
            rules, best = (
                gpufvrp.Model(**given["model"]),
                float(row.get("negatives_as_zero") or row["best_known"]),
            )
            options: dict = {"time_limit": bench.seconds or 5, "device": bench.device}
            plans = [
                gpufvrp.solve(instance, rules, seed=k + 1, **options) for k in range(bench.seeds)
            ]
            assert all(plan.feasible for plan in plans)
            stored = gpufvrp.evaluate(instance, bench.data / folder / row["plan"], rules)
            yield {
                "instance": f"{row['instance'].removesuffix('.json')} {row['settings']}".strip(),
                "best known": best,
                "its plan's gap %": gap(stored.cost.total, best),
                "gap %": fmean(gap(plan.cost.total, best) for plan in plans),
            }

    return suite


def _days(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Places, and `[customer, day]` lognormal demands that share a busy day and a busy district."""
    rng, days = np.random.default_rng(seed), _KNOWN_DAYS + _LATER_DAYS
    places = np.vstack([[50, 50], rng.uniform(0, 100, (_CUSTOMERS, 2))])
    district = (places[1:] // 50) @ [1, 2]
    shared, local = rng.uniform(0.1, 0.4), rng.uniform(0, 0.15)
    scores = (
        shared**0.5 * rng.standard_normal(days)
        + local**0.5 * rng.standard_normal((4, days))[district.astype(int)]
    )
    scores += (1 - shared - local) ** 0.5 * rng.standard_normal((_CUSTOMERS, days))
    spreads = rng.uniform(0.2, 0.6, (_CUSTOMERS, 1))
    return places, rng.uniform(5, 25, (_CUSTOMERS, 1)) * np.exp(spreads * scores - spreads**2 / 2)


def later_days(bench: Bench) -> Iterator[Row]:
    """Plans with `max_refill_chance=0.05` from the first days, and tries them on others."""
    model = gpufvrp.Model(max_refill_chance=_BOUND)

    def tried(seed: int, known: int) -> tuple[float, float]:
        places, amounts = _days(seed)
        early, later = (
            gpufvrp.Instance(
                coordinates=places, capacity=200, demands=[0, *({"scenarios": row} for row in days)]
            )
            for days in (amounts[:, :known], amounts[:, _KNOWN_DAYS:])
        )
        plan = gpufvrp.solve(early, model, time_limit=bench.seconds or 2, device=bench.device)
        then = gpufvrp.evaluate(later, plan.routes)
        return then.cost.total, max(route.refill_chance for route in then.details)

    seeds = range(_HISTORIES * bench.seeds)
    best = [tried(seed, _KNOWN_DAYS) for seed in seeds]
    for known in (30, 120, _KNOWN_DAYS):
        found = best if known == _KNOWN_DAYS else [tried(seed, known) for seed in seeds]
        worst = [100 * chance for _, chance in found]
        yield {
            "days of history": known,
            "worst route, % of later days": max(worst),
            "mean of the histories' worst": fmean(worst),
            "cost, % above that from 2,000 days": fmean(
                gap(a, b) for (a, _), (b, _) in zip(found, best, strict=True)
            ),
        }
