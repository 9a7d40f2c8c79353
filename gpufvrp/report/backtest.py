"""What a plan promised, beside what happened on the days of a history."""

from gpufvrp.problem.risk import Promise, Risk
from gpufvrp.problem.wording.plural import counted
from gpufvrp.report.wording import amount, chance, exact

HEADINGS = ("route", "loaded", "about", "bound", "stated", "happened", "promise")
_ABOUT = {
    "cost": "mean cost of a day",
    "refill": "runs short",
    "late": "late at its worst stop",
    "overtime": "back after hours",
}


def rows(risk: Risk) -> list[list[str]]:
    return [_cells(promise) for promise in risk.promises]


def _cells(promise: Promise) -> list[str]:
    shown = amount if promise.about == "cost" else chance
    return [
        str(promise.route or "all"),
        " + ".join(map(exact, promise.loads)),
        _ABOUT[promise.about],
        chance(promise.bound) if promise.bound < 1 else "",
        "" if promise.stated is None else shown(promise.stated),
        shown(promise.happened),
        {None: "", True: "kept", False: "BROKEN"}[promise.kept],
    ]


def summary(risk: Risk) -> str:
    dearest = max(risk.days, key=lambda day: day.total)
    days = counted(round(risk.observed_days or 0), "day")
    text = f"Of the history's {days}, the dearest is {dearest.day}, at {amount(dearest.total)}."
    if verdicts := [promise.kept for promise in risk.promises if promise.kept is not None]:
        text += f" {sum(verdicts)} of {counted(len(verdicts), 'promise')} held on them."
    return text
