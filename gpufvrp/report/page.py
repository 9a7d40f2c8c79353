"""`report.html`: one file that works offline."""

from collections.abc import Sequence
from pathlib import Path

from gpufvrp.files.text import write_text
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.source.assumptions import assumptions
from gpufvrp.problem.sweep import Sweep
from gpufvrp.report import charts
from gpufvrp.report.cautions import cautions
from gpufvrp.report.drivers import sheet_values
from gpufvrp.report.map_data import map_data
from gpufvrp.report.measures import Measures
from gpufvrp.report.outturn import outturn
from gpufvrp.report.plotting import route_colour
from gpufvrp.report.route_table import loads_and_times, route_columns, worst_late_chance
from gpufvrp.report.schedule_chart import schedule
from gpufvrp.report.templates import rendered
from gpufvrp.report.timeline import timeline
from gpufvrp.report.totals import instance_totals


def write_report(
    path: Path,
    instance: Instance,
    plan: Plan,
    risks: Sequence[Risk],
    names: Sequence[str] = (),
    history: Sequence[tuple[float, float | None, float]] = (),
    sweep: Sweep | None = None,
    changes: Sequence[Change] | None = None,
) -> None:
    """The first of `risks` is the plan's own; any others, with `names`, are compared with it."""
    risk, shown = risks[0], Measures(instance)
    latest = [max(r.schedule, key=lambda s: s.late_chance or 0, default=None) for r in plan.details]
    dangers = [max(route.refill_chance, worst_late_chance(route)) for route in plan.details]
    colours = list(map(route_colour, range(len(plan.routes))))
    values = sheet_values(instance, plan, changes)
    figures = {
        "loads": charts.loads(instance, plan),
        "distribution": charts.distribution(risk) if instance.is_uncertain else None,
        "predictions": charts.predictions(plan),
        "convergence": charts.convergence(history),
        "sweep": charts.sweep_curve(sweep) if sweep else None,
    }
    page = rendered(
        "page.html.j2",
        **values,
        risk=risk,
        colours=colours,
        changes=changes,
        sweep=sweep,
        outturn=list(outturn(shown, plan)),
        compared=list(zip(names, risks, strict=True)) if len(risks) > 1 else [],
        assumptions=assumptions(instance, plan),
        cautions=cautions(shown, plan, risk),
        riskiest=dangers.index(max(dangers))
        if max(dangers, default=0) > 1e-9 and instance.is_uncertain
        else None,
        most_often_late=latest,
        route_tables=loads_and_times(route_columns(shown, plan)),
        totals=instance_totals(shown),
        map=map_data(instance, plan, risk),
        timeline=timeline(shown, plan, values["steps"]),
        figures={name: figure for name, figure in figures.items() if figure},
        schedules=[schedule(instance, r.schedule) for r in plan.details if r.schedule],
    )
    write_text(path, page)
