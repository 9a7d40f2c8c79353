"""`report.html`: one file that works offline."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2

from gpufvrp.files.text import write_text
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.printable import printable
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.sweep import Sweep
from gpufvrp.report import charts, wording
from gpufvrp.report.cautions import cautions
from gpufvrp.report.map_chart import route_map
from gpufvrp.report.schedule_chart import schedule


def write_report(
    path: Path,
    instance: Instance,
    plan: Plan,
    risks: Sequence[Risk],
    names: Sequence[str] = (),
    history: Sequence[tuple[float, float | None, float]] = (),
    sweep: Sweep | None = None,
) -> None:
    """The first of `risks` is the plan's own; any others, with `names`, are compared with it."""
    from plotly.offline import get_plotlyjs

    risk = risks[0]
    late = {stop.customer: stop.late_chance for stop in risk.customers}
    lateness = [max(late[stop] for stop in route if stop) for route in plan.routes]
    dangers = [
        max(route.refill_chance, worst) for route, worst in zip(plan.details, lateness, strict=True)
    ]
    riskiest = dangers.index(max(dangers)) if max(dangers, default=0) > 1e-9 else None
    figures = {
        "map": route_map(instance, plan, risk, riskiest),
        "loads": charts.loads(instance, plan),
        "distribution": charts.distribution(risk),
        "convergence": charts.convergence(history),
        "sweep": charts.sweep_curve(sweep) if sweep else None,
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    for name in ("amount", "chance", "span", "cost_parts", "verdict"):
        environment.filters[name] = getattr(wording, name)
    environment.filters["printable"] = printable
    template = environment.from_string(
        files(__package__).joinpath("report.html.j2").read_text("utf-8")
    )
    page = template.render(
        instance=instance,
        plan=plan,
        risk=risk,
        compared=list(zip(names, risks, strict=True)) if len(risks) > 1 else [],
        sweep=sweep,
        cautions=cautions(plan, risk),
        riskiest=riskiest,
        lateness=lateness,
        figures={name: figure for name, figure in figures.items() if figure},
        schedules=[
            schedule(instance, route.schedule, late) for route in plan.details if route.schedule
        ],
        plotly=get_plotlyjs(),
    )
    write_text(path, page)
