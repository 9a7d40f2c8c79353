"""The plot of cost against time, from the traces of the `cvrp` suite."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.bench import Bench, gap


def draw(bench: Bench) -> None:
    files = bench.files("cvrp")
    times = np.linspace(0.5, bench.seconds or 10, 96)
    figure = Figure((7, 4), dpi=120, layout="constrained")
    axes = figure.add_subplot(
        xlabel="seconds", ylabel="mean gap to the best known plans (%)", yscale="log"
    )
    for name, label, combine in (
        ("gpufvrp", "gpufvrp, cooling over the whole run", np.mean),
        ("PyVRP", "PyVRP, better of two seeds", np.min),
    ):
        gaps = [
            100 * (combine([_best_at(trace, times) for trace in traces], axis=0) / best - 1)
            for path, best in files.items()
            if (traces := bench.traces.get((name, path, 10)))
        ]
        if gaps:
            axes.plot(times, np.mean(gaps, axis=0), label=label)
    limits = [
        limit
        for limit in (1, 10)
        if all(("gpufvrp", path, limit) in bench.traces for path in files)
    ]
    ends = [
        np.mean(
            [
                gap(trace[-1][1], best or 1)
                for path, best in files.items()
                for trace in bench.traces["gpufvrp", path, limit]
            ]
        )
        for limit in limits
    ]
    axes.plot(limits, ends, "o", color="C0", label="gpufvrp with this time_limit")
    axes.set_yticks([0.25, 0.5, 1, 2, 4, 8], ["0.25", "0.5", "1", "2", "4", "8"])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(bench.output / "cost-against-time.png")


def _best_at(trace: list[tuple[float, float]], times: np.ndarray) -> np.ndarray:
    """NaN before the first feasible plan."""
    seconds, costs = np.array([(0, np.nan), *trace]).T
    return costs[seconds.searchsorted(times, side="right") - 1]
