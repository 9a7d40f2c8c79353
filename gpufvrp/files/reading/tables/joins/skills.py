"""Which vehicles may serve which orders."""

from collections.abc import Iterator, Sequence
from typing import Any

from gpufvrp.files.reading.labels import Labels, id_key
from gpufvrp.files.reading.tables.cells.flags import flag, names_in
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.columns import contents, headings
from gpufvrp.files.reading.tables.columns.measures import feature, measure
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.vehicles.fleet_table import FleetTable
from gpufvrp.notation.vocabulary import mentions, plain, tokens
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.advice import setting


def needs_of(
    fleet: FleetTable | None,
    kinds: list[dict[str, Any]],
    tables: Sequence[Table],
    customers: Sequence[Entry],
    binds: bool,
) -> Iterator[list[str]]:
    """Each customer's needs, while the kinds get their skills. With `binds`, columns that name
    vehicles are looked for.
    """
    asking = {}
    aliases: list[list[str]] = [[] for _ in kinds]
    if fleet:
        _give_skills(fleet, kinds)
        asking = _asking_columns(fleet, tables)
        aliases = [fleet.names(row) for row in fleet.table.rows]
    names = {
        "vehicles": [[kind["id"], *others] for kind, others in zip(kinds, aliases, strict=True)],
        "depot": [[kind["depot"]] for kind in kinds],
    }
    bound = _binding_columns(tables, names["vehicles"]) if fleet and binds else []
    for entry in customers:
        needs = [
            skill
            for (table, column), skill in asking.items()
            if (in_table := entry.row_in(table)) and flag(in_table.at(column))
        ]
        table, row = entry.source("needs")
        if fleet and entry.has("needs") and (table, table.columns["needs"]) not in asking:
            words = map(id_key, names_in(table.cell(row, "needs")))
            needs += [_skill_called(word, fleet) or word for word in words]
        needs += [_restricted(entry, role, kinds, names[role]) for role in names if entry.has(role)]
        for view in bound:
            if (in_table := entry.row_in(view)) and view.has(in_table, "vehicles"):
                needs.append(
                    _restricted(Entry(((view, in_table),)), "vehicles", kinds, names["vehicles"])
                )
        yield needs


def _binding_columns(tables: Sequence[Table], names: list[list[str]]) -> list[Table]:
    """Those whose cells name vehicles or their drivers. `Last driver` may be a mere remark."""
    known, views = Labels(name for listed in names for name in listed), []
    for table in tables:
        for column in table.idle:
            title, cells = table.title(column), table.filled(column)
            named = [known.every(n) for cell in contents.distinct(cells) for n in names_in(cell)]
            binds = headings.meaning(title, ("bound_to",))
            if binds and named and all(named):
                table.use(column, "vehicles")
                views.append(table.with_columns(vehicles=column))
            elif any(named) and (binds or (all(named) and not contents.holds_numbers(cells))):
                advice = setting("columns.vehicles", title)
                table.suspect(column, f"names vehicles, but binds none; to use it, set {advice}")
    return views


def _give_skills(fleet: FleetTable, kinds: list[dict[str, Any]]) -> None:
    table = fleet.table
    listed = table.columns.get("skills") not in fleet.features.values()
    for kind, row in zip(kinds, table.rows, strict=True):
        skills = [name for name, column in fleet.features.items() if flag(row.at(column))]
        if listed and table.has(row, "skills"):
            skills[:0] = map(id_key, names_in(table.cell(row, "skills")))
        kind |= {"skills": skills} if skills else {}


def _skill_called(name: str, fleet: FleetTable) -> str | None:
    """The vehicles' column of yes and no that has this name, or one that means the same."""
    table, wanted = fleet.table, measure(name) or plain(name)
    alike = [s for s, k in fleet.features.items() if feature(table.title(k)) == feature(name) != ""]
    skill = wanted if wanted in fleet.features else alike[0] if len(alike) == 1 else None
    if skill:
        table.use(fleet.features[skill], "a skill")
    return skill


def _listed_skill(title: str, fleet: FleetTable) -> str | None:
    """Likewise, among the words in the vehicles' column of skills."""
    table = fleet.table
    words = {id_key(w) for row in table.rows for w in names_in(table.raw(row, "skills"))}
    return min((w for w in words if feature(w) == feature(title) != ""), default=None)


def _asking_columns(fleet: FleetTable, tables: Sequence[Table]) -> dict[tuple[Table, int], str]:
    """The orders' columns of yes and no, each with the skill that a yes asks for."""
    found, unmatched = {}, []
    for table in tables:
        for column in [*table.idle, *(k for r, k in table.columns.items() if r == "needs")]:
            title, cells = table.title(column), table.filled(column)
            if title and (contents.holds_flags(cells) or (not cells and column in table.idle)):
                if skill := _skill_called(title, fleet) or _listed_skill(title, fleet):
                    found[table, column] = skill
                elif any(map(flag, cells)):
                    unmatched.append((table, column))
    spare = {skill: k for skill, k in fleet.features.items() if skill not in found.values()}
    chosen = [skill for skill, k in spare.items() if k == fleet.table.columns.get("skills")]
    for table, column in unmatched:
        title = table.title(column)
        ways = [setting("fleet_columns.skills", fleet.table.title(k)) for k in spare.values()]
        if column == table.columns.get("needs"):
            if len(chosen or spare) != 1:
                advice = f"set {' or '.join(ways)}" if ways else f"give them a column {title!r}"
                raise InputError(
                    f"column {title!r} asks for a skill, but which vehicles have it is not said; "
                    f"{advice}"
                )
            found[table, column] = skill = next(iter(chosen or spare))
            fleet.table.use(spare[skill], "a skill")
        elif ways and "needs" not in table.columns and not mentions(title, "closed"):
            table.suspect(
                column,
                "says yes or no, but binds nothing; if a yes asks for a kind of vehicle, set "
                f"{setting('columns.needs', title)} with {' or '.join(ways)}",
            )
    for (table, column), skill in found.items():
        table.use(column, f"a need for the skill {skill!r}")
    return found


def suspect_shared_names(fleet: FleetTable, tables: Sequence[Table]) -> None:
    """A heading that both orders and vehicles have most likely ties them together."""
    theirs = {
        k: set(tokens(fleet.table.title(k))) for k in fleet.table.idle if fleet.table.filled(k)
    }
    for table in tables:
        for column in table.idle:
            title, cells = table.title(column), table.filled(column)
            title_words = set(tokens(title))  # `Zone` is in `Home zone`
            other = next(
                (
                    k
                    for k, words in theirs.items()
                    if cells and title_words and title_words <= words
                ),
                None,
            )
            if other is None or mentions(title, "remark", "address", "name", "status", "driver"):
                continue
            heading = fleet.table.title(other)
            ways = [
                f"{setting('columns.needs', title)} with "
                f"{setting('fleet_columns.skills', heading)} if they must match"
            ]
            if contents.holds_numbers(cells):
                ways.append(
                    f"{setting('fleet_columns.limits', heading)} if the vehicles' is a limit"
                )
            table.suspect(
                column,
                f"stands among the vehicles too, but binds nothing; set {', or '.join(ways)}",
            )
            fleet.table.account.reasons[other] = "it is not tied to the orders' column of that name"


def _restricted(
    entry: Entry, role: str, kinds: list[dict[str, Any]], names: list[list[str]]
) -> str:
    """A skill that just the vehicles have which the order names, or which are at its depot."""
    table, row = entry.source(role)
    cell = cell_text(table.cell(row, role))
    skill, indexes = (
        f"{'at depot' if role == 'depot' else 'being'} "
        f"{id_key(cell if role == 'depot' else ', '.join(names_in(cell)))}",
        [*map(Labels, names)],
    )
    for name in [cell] if any(index.every(cell) for index in indexes) else names_in(cell):
        fitting = [kind for kind, index in zip(kinds, indexes, strict=True) if index.every(name)]
        if not fitting:
            with table.at(row, role):
                verb = "starts at" if role == "depot" else "is called"
                raise InputError(
                    f"no vehicle {verb} {checks.shown(name)}; "
                    f"instance.columns.{role}=none leaves the column out"
                )
        for kind in fitting:
            kind["skills"] = list(dict.fromkeys([*kind.get("skills", []), skill]))
    return skill
