"""Playing plans against many sampled days."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from gpufvrp.analysis.statistics import Observed, risk_of
from gpufvrp.batch.fallback import at_all_events
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.comparison import Comparison, Entrant
from gpufvrp.kernels.days.simulator import DayCounts
from gpufvrp.problem.errors import warn
from gpufvrp.problem.plan import Plan, assigned_routes
from gpufvrp.problem.plan_views.agreement import as_the_plan_states
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.wording.waiting import during

DEFAULT_SAMPLES = 1_000_000
_MOST_FOR_PRECISION = 100_000_000
_REPORT_STOPS = 4_000_000  # days x customers: a fraction of a second
_FIRST_ROUND = 2**16

# Plays the days from the first number up to the second, in pieces that may come in any order.
Player = Callable[[int, int], Iterator[list[DayCounts]]]


def most_days(samples: int | None, precision: float | None) -> int:
    return samples or (_MOST_FOR_PRECISION if precision else DEFAULT_SAMPLES)


def days_for_a_report(problem: Problem) -> int:
    return int(min(max(round(_REPORT_STOPS / problem.customers, -3), 1000), 100_000))


def play_here(comparison: Comparison, begin: int, end: int) -> Iterator[list[DayCounts]]:
    for first in range(begin, end, comparison.chunk):
        yield comparison.play(first, min(comparison.chunk, end - first))


def added(sums: list[DayCounts] | None, piece: list[DayCounts]) -> list[DayCounts]:
    return piece if sums is None else [a + b for a, b in zip(sums, piece, strict=True)]


def simulate_plans(
    entrants: Sequence[Entrant],
    seed: int,
    samples: int | None = None,
    precision: float | None = None,
    observe: Callable[[int, int], None] = lambda done, planned: None,
    player: Player | None = None,
    states_errors: bool = False,
) -> tuple[list[Risk], bool]:
    """Each plan's risk, and whether Ctrl-C cut the simulation short.

    With `precision`, `samples` is the most that will be played. Where the caller
    `states_errors`, they allow for how few a history's days are.
    """
    comparison = Comparison(entrants, seed)
    risks, interrupted = _played(comparison, samples, precision, observe, player)
    if states_errors and entrants[0][0].instance.demands.is_sample:
        from gpufvrp.analysis.history_errors import with_history_errors  # it loads SciPy

        risks = with_history_errors(comparison.simulators, risks)
    return risks, interrupted


def _played(
    comparison: Comparison,
    samples: int | None,
    precision: float | None,
    observe: Callable[[int, int], None],
    player: Player | None,
) -> tuple[list[Risk], bool]:
    player = player or (lambda begin, end: play_here(comparison, begin, end))
    most = most_days(samples, precision)
    counts_by_plan = None
    try:
        for begin, end in pairwise(_rounds(most) if precision else [0, most]):
            for piece in player(begin, end):
                counts_by_plan = added(counts_by_plan, piece)
                observe(counts_by_plan[0].days, end)
            assert counts_by_plan is not None
            risks = _risks(comparison, counts_by_plan)
            if precision and _relative_error(risks) <= precision:
                return risks, False
    except KeyboardInterrupt:
        if counts_by_plan is None:
            raise
        return _risks(comparison, counts_by_plan), True
    if precision:
        warn(
            f"the relative error is still {_relative_error(risks):.2g} after {most:,} days; "
            "raise samples to reach the precision"
        )
    return risks, False


def _rounds(most: int) -> list[int]:
    """Precision is checked at fixed counts, so that it too depends on the seed alone."""
    ends = [0, min(_FIRST_ROUND, most)]
    while ends[-1] < most:
        ends.append(min(ends[-1] * 3 // 2, most))
    return ends


def _relative_error(risks: list[Risk]) -> float:
    figures = [figure for risk in risks for figure in (risk.recourse, risk.total)]
    return max((f.standard_error / f.mean for f in figures if f.mean > 0), default=0.0)


def _risks(comparison: Comparison, counts_by_plan: list[DayCounts]) -> list[Risk]:
    costs = [
        Observed(counted, 1, simulator.units[1], simulator.fixed_cost)
        for counted, simulator in zip(counts_by_plan, comparison.simulators, strict=True)
    ]
    return [
        risk_of(
            simulator.problem.instance,
            simulator.routes,
            simulator.seed,
            Observed(cost.counted, 0, simulator.units[0]),
            cost,
            costs[0],
        )
        for simulator, cost in zip(comparison.simulators, costs, strict=True)
    ]


@during("Simulating days.")
def risk_for_a_report(problem: Problem, plan: Plan, seed: int) -> Risk:
    routes = assigned_routes(plan, problem.instance)
    risks, _ = at_all_events(
        problem,
        lambda on_device: simulate_plans([(on_device, routes)], seed, days_for_a_report(on_device)),
    )
    return as_the_plan_states(problem.instance, plan, risks[0])
