"""Summaries in the terminal. Nothing is read as markup, so users' text stays text."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change, usual_move_cost
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.source.assumptions import assumptions
from gpufvrp.problem.sweep import Sweep
from gpufvrp.problem.wording import waiting
from gpufvrp.problem.wording.plural import counted
from gpufvrp.problem.wording.printable import printable
from gpufvrp.report import backtest
from gpufvrp.report.cautions import cautions
from gpufvrp.report.measures import Measures
from gpufvrp.report.outturn import outturn
from gpufvrp.report.route_table import route_columns
from gpufvrp.report.sentences import (
    change_line,
    change_summary,
    cost_parts,
    headline,
    left_out,
    own_cost,
    sweep_cell,
    time_totals,
    why_recommended,
)
from gpufvrp.report.totals import instance_totals
from gpufvrp.report.wording import amount, chance, verdict

_MOST_ROUTES = 60
_MOST_VIOLATIONS = 20


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console


def say(text: str, style: str = "", stderr: bool = False) -> None:
    _console(stderr).print(Text(printable(text), style), soft_wrap=True)


def print_table(
    headings: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[str] = ()
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in headings:
        is_text = heading in left
        table.add_column(
            heading, justify="left" if is_text else "right", no_wrap=not is_text, overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    _console().print(table)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, str], None]]:
    """Yields a function of the fraction done and a remark. A log gets a line now and then."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield _logged_progress(title)
        return
    columns = (
        TextColumn(title),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}"),
    )
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as progress:
        task = progress.add_task("starting (a first run compiles kernels)", total=1)
        yield lambda fraction, remark: progress.update(task, completed=fraction, description=remark)


def _logged_progress(title: str) -> Callable[[float, str], None]:
    last, pause = time.monotonic(), waiting.PATIENCE

    def show(fraction: float, remark: str) -> None:
        nonlocal last, pause
        if time.monotonic() - last >= pause:
            last, pause = time.monotonic(), 5.0
            say(f"{title}: {fraction:.0%} {remark}", stderr=True)

    return show


def show_instance(instance: Instance) -> None:
    fleet = f", {counted(instance.vehicles, 'vehicle')}" if instance.vehicles else ""
    sizes = sorted({kind.capacity for kind in instance.fleet})
    capacity = " to ".join(f"{size:g}" for size in dict.fromkeys([sizes[0], sizes[-1]]))
    depots = f", {len(instance.depot_nodes)} depots" if len(instance.depot_nodes) > 1 else ""
    say(
        f"{instance.name}: {counted(instance.customers, 'customer')}, capacity "
        f"{capacity}{fleet}{depots}",
        "bold",
    )
    for note in instance.ledger.summary():
        say(f"  {note}")


def show_ledger(instance: Instance, with_vehicles: bool) -> None:
    for table in instance.ledger.tables:
        say(f"{table.kind.capitalize()}: {table.source}; {counted(table.rows, 'row')}", "bold")
        lines = [
            (printable(heading).replace("\n", " "), outcome) for heading, outcome in table.lines()
        ]
        width = min(max((cell_len(heading) for heading, _ in lines), default=0), 40)
        for heading, outcome in lines:
            say(f"  {heading}{' ' * (width - cell_len(heading))}  {outcome}")
        for fate in table.row_fates:
            say(f"  Rows: {fate}")
    say(f"What came of it: {instance.name}", "bold")
    for line in [*instance_totals(Measures(instance), with_vehicles), *instance.ledger.notes]:
        say(f"  {line}")
    show_assumptions(instance)


def show_assumptions(instance: Instance, plan: Plan | None = None) -> None:
    if assumed := assumptions(instance, plan):
        say("Assumed:", "bold")
    for sentence in assumed:
        say(f"- {sentence}", "yellow")


def _stop_list(ids: list[str]) -> str:
    return ", ".join([*ids[:5], f"... {len(ids) - 6} more ...", ids[-1]] if len(ids) > 8 else ids)


def _side_by_side(columns: dict[str, list[str]]) -> Iterator[list[str]]:
    """As many at a time as the terminal has room for. Only the list of stops may wrap."""
    room, part = 0, list[str]()
    for heading, cells in columns.items():
        width = 2 + max(map(cell_len, [heading, *cells]))
        width = min(width, 60) if heading == "stops" else width
        if width > room:
            yield from filter(None, [part])
            room, part = _console().width - len(" route  "), []
        room -= width
        part.append(heading)
    yield part


def show_plan(instance: Instance, plan: Plan, risk: Risk | None = None) -> None:
    routes, shown = plan.details, Measures(instance)
    columns = [column for column in route_columns(shown, plan) if column.brief]
    riskiest = sorted(range(len(routes)), key=lambda k: -routes[k].refill_chance)[:_MOST_ROUTES]
    numbers = sorted(riskiest)
    cells = {c.brief: [c.text(shown, c.value(routes[k])) for k in numbers] for c in columns}
    cells["stops"] = [_stop_list(routes[k].ids) for k in numbers]
    for part in _side_by_side(cells) if routes else ():
        rows = zip((str(k + 1) for k in numbers), *(cells[name] for name in part), strict=True)
        print_table(["route", *part], list(rows), left=["vehicle", "depot", "stops"])
    if len(routes) > _MOST_ROUTES:
        say(f"These are the {_MOST_ROUTES} riskiest routes; solution.json has all {len(routes)}.")
    say(f"{headline(shown, plan)} ({cost_parts(shown, plan)})", "bold")
    for line in filter(None, [own_cost(plan), time_totals(shown, plan)]):
        say(line)
    if reported := list(outturn(shown, plan))[: 5 * _MOST_ROUTES]:
        print_table(list(reported[0]), [list(row.values()) for row in reported], left=["stop"])
    for caution in cautions(shown, plan, risk):
        say(caution, "yellow")
    _show_left_out(plan)
    show_assumptions(instance, plan)
    show_violations(plan)


def show_changes(
    instance: Instance, plan: Plan, changes: Sequence[Change], move_cost: float
) -> None:
    say(change_summary(changes), "bold")
    named = [change for change in changes if change.change not in ("reordered", "shifted")]
    for change in sorted(named, key=lambda change: change.change == "moved")[:_MOST_VIOLATIONS]:
        say(f"- {change.id}: {change_line(Measures(instance), change)}")
    if len(named) > _MOST_VIOLATIONS:
        say(f"- and {len(named) - _MOST_VIOLATIONS} more, in changes.csv")
    stopped = any(route.end is None for route in plan.details) and plan.now is not None
    if not move_cost and not stopped and any(change.change == "moved" for change in changes):
        usual = usual_move_cost(plan.cost.total, len(plan.ids))
        say(f"Set move_cost={usual:g} to change only what clearly pays.")


def _show_left_out(plan: Plan) -> None:
    by_reason: dict[str, list[str]] = {}
    for entry in plan.left_out:
        by_reason.setdefault(entry.reason, []).append(entry.id)
    if plan.left_out:
        say(f"Left out ({len(plan.left_out)}):", "bold")
    # The rare reasons are the ones that somebody can do something about.
    for reason, ids in sorted(by_reason.items(), key=lambda pair: len(pair[1]))[:_MOST_VIOLATIONS]:
        more = f" and {len(ids) - 8} more" if len(ids) > 8 else ""
        say(f"- {', '.join(ids[:8])}{more}: {reason}")


def show_violations(plan: Plan) -> None:
    if not plan.feasible:
        say("The plan is not feasible:", "bold red", stderr=True)
    for violation in plan.violations[:_MOST_VIOLATIONS]:
        say(f"- {violation}", stderr=True)
    if len(plan.violations) > _MOST_VIOLATIONS:
        say(f"- and {len(plan.violations) - _MOST_VIOLATIONS} more", stderr=True)


def show_risks(instance: Instance, plan: Plan, names: Sequence[str], risks: Sequence[Risk]) -> None:
    risk, shown = risks[0], Measures(instance)
    if instance.is_uncertain:
        rows = [
            [name, *map(amount, vars(figure).values())]
            for name, figure in (("recourse", risk.recourse), ("total", risk.total))
        ]
        print_table(["", "mean", "standard error", "p50", "p95", "p99", "cvar95"], rows, left=[""])
        had = [f"{shown.chance(risk.refill_chance)} had {shown.a_refill}"]
        had *= instance.has_uncertain_demands
        had += [
            f"{shown.chance(risk.late_chance)} {'had ' * (not had)}a late arrival"
        ] * instance.has_times
        say(f"Of {counted(risk.samples, 'day')}, {' and '.join(had)}.", "bold")
        event = "full" if instance.only_collects else "out of goods"
        _show_worst(event, [(stop.id, stop.refill_chance) for stop in risk.customers])
        _show_worst("late", [(stop.id, stop.late_chance) for stop in risk.customers])
    else:
        say(f"Every day is the same, and costs {amount(risk.total.mean)}.", "bold")
    if missing := left_out(shown, plan):
        say(f"{missing}.", "bold")
    for name, one in zip(names, risks, strict=True):
        if one.days:
            say(f"{name}: " * (len(risks) > 1) + backtest.summary(one), "bold")
        if rows := backtest.rows(one):
            print_table(backtest.HEADINGS, rows[: 3 * _MOST_ROUTES], left=["about", "promise"])
    if len(risks) > 1:
        rows = [
            [name, amount(r.total.mean), amount(r.total.p95), verdict(r)]
            for name, r in zip(names, risks, strict=True)
        ]
        headings = ["plan", "mean", "p95", "on the same days (95% interval)"]
        print_table(headings, rows, left=headings[::3])
    show_assumptions(instance, plan)


def _show_worst(event: str, chances: list[tuple[str, float]]) -> None:
    worst = sorted(chances, key=lambda pair: -pair[1])[:3]
    if named := [f"{name} {chance(share)}" for name, share in worst if share]:
        say(f"Most often {event} at: {', '.join(named)}")


def show_sweep(instance: Instance, sweep: Sweep) -> None:
    table = sweep.rows()
    print_table(
        [name.replace("_", " ") for name in table[0]],
        [[sweep_cell(sweep, name, value) for name, value in row.items()] for row in table],
    )
    for level in sweep.levels:
        if level.reasons:
            say(f"At {level.level:g} no plan is feasible: {level.reasons[0]}")
    if (best := sweep.recommended) and best.best:
        outcome = amount(best.best.cost.total), left_out(Measures(instance), best.best)
        say(
            f"Recommended: {sweep.setting}={best.level:g}, whose best plan costs "
            f"{'; '.join(filter(None, outcome))}. {why_recommended(sweep)}",
            "bold",
        )
        show_assumptions(instance, best.best)


def show_waiting(notice: str, seconds: float) -> None:
    """At the first notice, and then at every fifth."""
    if seconds == waiting.PATIENCE:
        say(notice, stderr=True)
    elif seconds % (5 * waiting.PATIENCE) == 0:
        say(f"  still at it, after {seconds:g} s", stderr=True)
