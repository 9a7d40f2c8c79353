"""The jobs of a multirun, taken together."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from statistics import fmean, stdev
from typing import Any

Row = dict[str, Any]
SIGNIFICANCE = 0.05


@dataclass
class StudyJob:
    number: str
    file: str
    instance: str
    seed: str
    settings: dict[str, str]  # the other overrides
    status: int
    error: str
    solver: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    reference: float | None = None  # the cost of the plan that lies beside the file
    curve: list[tuple[float, float]] = field(default_factory=list)  # seconds, and the best cost

    @property
    def total(self) -> float | None:
        """Of a job that has finished with a feasible plan."""
        return None if self.status else self.figures.get("total")

    @property
    def gap(self) -> float | None:
        """In per cent."""
        known = self.total is not None and self.reference
        return 100 * ((self.total or 0) / (self.reference or 1) - 1) if known else None


def grouped(
    jobs: Iterable[StudyJob], key: Callable[[StudyJob], Hashable]
) -> dict[Any, list[StudyJob]]:
    groups: dict[Hashable, list[StudyJob]] = {}
    for job in jobs:
        groups.setdefault(key(job), []).append(job)
    return groups


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _of_solver(key: str) -> bool:
    return key.partition(".")[0] in ("solver", "experiment")


@dataclass
class Study:
    jobs: list[StudyJob]

    @cached_property
    def swept(self) -> list[str]:
        """The keys in which the jobs differ, but for the file and the seed."""
        keys = dict.fromkeys(key for job in self.jobs for key in job.settings)
        return [key for key in keys if len({job.settings.get(key) for job in self.jobs}) > 1]

    @cached_property
    def names(self) -> dict[str, str]:
        """By file: its instance's name, unless another has the same."""
        names = {job.file: job.instance for job in sorted(self.jobs, key=lambda j: bool(j.figures))}
        counts = Counter(names.values())
        return {file: name if counts[name] == 1 else file for file, name in names.items()}

    def label(self, job: StudyJob, keys: Sequence[str] | None = None) -> str:
        given = (key for key in (self.swept if keys is None else keys) if key in job.settings)
        return " ".join(f"{key}=" * (key != "solver") + job.settings[key] for key in given)

    def _heading(self, job: StudyJob) -> Row:
        return {"instance": self.names[job.file]} | {k: job.settings.get(k, "") for k in self.swept}

    def runs(self) -> list[Row]:
        figures = dict.fromkeys(["total", *(name for job in self.jobs for name in job.figures)])
        return [
            {"job": job.number, "instance": "", "solver": job.solver}
            | self._heading(job)
            | {"seed": job.seed, "status": job.status, "feasible": job.total is not None}
            | {name: job.figures.get(name) for name in figures}
            | {"gap": job.gap, "error": job.error, "file": job.file}
            for job in self.jobs
        ]

    def summary(self) -> list[Row]:
        """For each instance and setting. Costs are of the feasible runs."""
        rows = []
        for jobs in grouped(self.jobs, lambda job: (job.file, self.label(job))).values():
            totals = [job.total for job in jobs if job.total is not None]
            rows.append(
                self._heading(jobs[0])
                | {"runs": len(jobs), "feasible_runs": len(totals), "mean": _mean(totals)}
                | {"deviation": stdev(totals) if totals[1:] else None}
                | {"best": min(totals, default=None)}
                | {"seconds": _mean(job.figures.get("seconds") for job in jobs)}
                | {"gap": _mean(job.gap for job in jobs)}
            )
        order = list(dict.fromkeys(self.names[job.file] for job in self.jobs))
        return sorted(rows, key=lambda row: order.index(row["instance"]))

    def comparisons(self) -> list[Row]:
        """Each two solvers, on the runs that they share: one instance, seed and other setting."""
        own = list(filter(_of_solver, self.swept))
        others = [key for key in self.swept if key not in own]
        ran = [job for job in self.jobs if job.figures.get("seconds") is not None and not job.error]
        totals = {
            name: {(job.file, job.seed, self.label(job, others)): job.total for job in jobs}
            for name, jobs in grouped(ran, lambda job: self.label(job, own)).items()
        }
        rows = [
            {"first": first, "second": second} | _compared(totals[first], totals[second])
            for first, second in combinations(totals, 2)
        ]
        clear = True  # Holm's method, since among many pairs some would differ by chance
        for rank, row in enumerate(sorted(rows, key=lambda row: row["p"])):
            clear = clear and row["p"] * (len(rows) - rank) <= SIGNIFICANCE
            winner = row["first" if row.pop("lead") > 0 else "second"]
            too_few = 0.5 ** (row["pairs"] - 1) * len(rows) > SIGNIFICANCE  # even if one won all
            unclear = "too few runs to tell" if too_few else "no clear difference"
            row["finding"] = f"{winner} is cheaper" if clear else unclear
        return rows


def _compared(first: dict[Any, float | None], second: dict[Any, float | None]) -> Row:
    """Wilcoxon's signed-rank test on logarithms, so that instances of any size count alike.

    A run without a feasible plan loses by more than any other.
    """
    from scipy.stats import rankdata, wilcoxon

    pairs = [(first[run], second[run]) for run in first if run in second]
    logs = [[1e3 if total is None else math.log(total + 1e-9) for total in pair] for pair in pairs]
    leads = [lead for one, other in logs if abs(lead := other - one) > 1e-9]
    ratios = [
        other - one for (one, other), pair in zip(logs, pairs, strict=True) if None not in pair
    ]
    ranks = rankdata([abs(lead) for lead in leads])
    return {
        "pairs": len(pairs),
        "first_wins": sum(lead > 0 for lead in leads),
        "second_wins": sum(lead < 0 for lead in leads),
        "second_dearer_by": 100 * math.expm1(fmean(ratios)) if ratios else None,
        "p": float(wilcoxon(leads).pvalue) if leads else 1.0,
        "lead": sum(map(math.copysign, ranks, leads)),
    }
