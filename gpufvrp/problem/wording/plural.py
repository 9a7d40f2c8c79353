"""Counts in sentences."""


def counted(count: float, noun: str, plural: str = "") -> str:
    """`1 route` and `2 routes`. A phrase with a verb gives its `plural`: `row is`, `rows are`."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"
