"""Figures and names as people read them."""

from gpufvrp.problem.plan import Range
from gpufvrp.problem.risk import Risk


def amount(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 0.1 or abs(value) < 5e-7 else f"{value:.2g}"


def brief(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def exact(value: float) -> str:
    """To a thousandth, for an amount that somebody will weigh out."""
    return f"{value:,.3f}".rstrip("0").removesuffix(".") if value >= 0.1 else f"{value:.4g}"


def chance(share: float) -> str:
    if share < 1e-9:
        return "0%"
    if share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 - 1e-9 else f"{share:.1%}"


def span(values: Range) -> str:
    if values.low == values.high:
        return brief(values.likely)
    return f"{brief(values.likely)} ({brief(values.low)}-{brief(values.high)})"


def verdict(risk: Risk) -> str:
    """Of a plan that was compared with the first."""
    difference = risk.difference
    if difference is None:
        return "the baseline"
    finding = "no clear difference"
    if difference.high < 0:
        finding = "cheaper"
    elif difference.low > 0:
        finding = "dearer"
    interval = f" ({difference.low:+,.2f} to {difference.high:+,.2f})"
    return f"{finding}: {difference.mean:+,.2f}" + interval * (difference.low < difference.high)
