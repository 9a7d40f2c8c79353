"""What the page shows of a day's files: their columns, and what the reader has to ask."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from gpufvrp.files.reading.first_look import ORDERS, file_roles, order_columns
from gpufvrp.files.reading.fleet_settings import NoCapacity
from gpufvrp.files.reading.tables.order_list.locating import NotPlaced
from gpufvrp.problem.diagnosis.proofs import require_possible
from gpufvrp.problem.errors import InfeasibleError, InputError
from gpufvrp.problem.model import Model
from gpufvrp.problem.source.ledger import TableLedger
from gpufvrp.problem.validation.declared import build, field_names
from gpufvrp.problem.wording.advice import offered_in
from gpufvrp.report.measures import Measures
from gpufvrp.report.totals import instance_totals
from gpufvrp.server.planner.requests import Day
from gpufvrp.server.planner.store import Store
from gpufvrp.server.requests import file_name, run_settings
from gpufvrp.server.solving import Setup, read_sent
from gpufvrp.settings.amendments import OF_THE_DAY
from gpufvrp.settings.columns import Columns, DepotColumns, FleetColumns
from gpufvrp.settings.overrides import TABLES, Overrides

_GROUPS = {"vehicles": ("fleet_columns", FleetColumns), "depots": ("depot_columns", DepotColumns)}
_NOT_ANSWERS = {f"instance.{key}" for key in (*TABLES, "roads")}  # they take a file
_PASSING = ("now", "broken", "move_cost", "keep.", *(f"instance.{key}" for key in OF_THE_DAY))


def question(text: str, blocking: bool = False) -> dict[str, Any]:
    known = {f"instance.{k}" for k in field_names(Overrides)} | {
        f"model.{k}" for k in field_names(Model)
    }
    choices = [
        choice
        for choice in offered_in(text)
        if all(".".join(key.split(".")[:2]) in known for key, _ in choice)
        and not any(
            value is None and (key in _NOT_ANSWERS or key == "instance.located")
            for key, value in choice
        )
    ]
    return {"text": text, "choices": choices, "blocking": blocking}


def signature(name: str, contents: dict[str, bytes]) -> str:
    """Of an order list's headings, by which tomorrow's is known."""
    table = order_columns(name, contents, Overrides())
    headings = sorted(column.heading for column in table.columns) if table else []
    return hashlib.sha256(repr(headings).encode()).hexdigest()[:16] * bool(headings)


def _sorted_out(
    day: Day, contents: dict[str, bytes], store: Store
) -> tuple[list[str], dict[str, Any]]:
    """The files that count, with the order list first, and the settings that name the others.

    A fresh file takes the place of an older one with its role.
    """
    fresh, settings = list(contents)[: day.request.fresh], dict(day.settings)
    older = [name for name in contents if name not in fresh]
    named = [name for name in contents if name in settings.values()]
    earlier_list = next((name for name in older if name not in named), None)
    roles = file_roles(
        {name: contents[name] for name in fresh if name not in named}, bool(earlier_list)
    )
    orders = next(
        (name for name, role in roles.items() if role == ORDERS), earlier_list or fresh[0]
    )
    own = signature(orders, contents)
    same_list = any(file_name(sent.name) == orders for sent in day.request.files[len(fresh) :])
    if orders != earlier_list and not same_list:
        kept = {k: v for k, v in settings.items() if not k.startswith(_PASSING)}
        if earlier_list and signature(earlier_list, contents) != own:  # they were for another kind
            kept = {key: value for key, value in kept.items() if not key.startswith("instance.")}
        settings = _recalled(own, contents, store) | kept
    settings |= {
        f"instance.{role}": name for name, role in roles.items() if role not in ("", ORDERS)
    }
    others = (name for name in contents if name in fresh or name in settings.values())
    return list(dict.fromkeys([orders, *others])), settings


def _recalled(own: str, contents: dict[str, bytes], store: Store) -> dict[str, Any]:
    """The answers for the last list with this signature."""
    for _, request in store.requests() if own else ():
        if request.get("signature") == own:
            gone = [name for name in request["files"] if name not in contents]
            settings = request["settings"].items()
            return {k: v for k, v in settings if not k.startswith(_PASSING) and v not in gone}
    return {}


def read_day(day: Day, setup: Setup) -> dict[str, Any]:
    contents, names, settings = day.contents(), list(day.files), day.settings
    if day.request.fresh:
        names, settings = _sorted_out(day, contents, Store(setup.plans))
    found: dict[str, Any] = {
        "files": [(day.places[name], name) for name in names],
        "settings": settings,
    }
    found |= {"summary": [], "unplaced": None}
    questions, tables, overrides = [], [], Overrides()
    try:
        _, model, given = run_settings(settings)
        overrides = build(Overrides, given, "instance")
        try:
            instance = read_sent(names[0], contents, overrides, setup)[0]
        except NoCapacity as error:  # all else can be shown
            questions.append(question(str(error), True))
            instance = read_sent(names[0], contents, replace(overrides, capacity=1), setup)[0]
        tables, lacking = instance.ledger.tables, bool(questions)
        found["summary"] = [
            *instance_totals(Measures(instance), not lacking),
            *instance.ledger.notes,
        ]
        questions += map(question, [*instance.ledger.warnings, *model.doubts()])
        if not lacking:
            require_possible(instance, model)
    except InfeasibleError as error:
        questions.insert(0, question(str(error)))
    except InputError as error:
        questions.insert(0, question(str(error), True))
        tables = tables or list(filter(None, [order_columns(names[0], contents, overrides)]))
        if isinstance(error, NotPlaced):
            found["unplaced"] = {
                "orders": [o._asdict() for o in error.orders],
                "others": error.others,
            }
    return found | {"questions": questions, "tables": list(_tables(tables))}


def _tables(tables: list[TableLedger]) -> Iterator[dict[str, Any]]:
    for table in tables:
        group, roles = _GROUPS.get(table.kind, ("columns", Columns))
        editable = table.kind in ("orders", "places", *_GROUPS)
        columns = [asdict(column) | {"outcome": column.outcome} for column in table.columns]
        lines = [{"heading": h, "outcome": o, "cells": []} for h, o in table.lines()]
        yield {
            "kind": table.kind,
            "title": f"{table.kind.capitalize()}: {table.source}",
            "group": f"instance.{group}",
            "roles": field_names(roles) * editable,
            "columns": columns if editable else lines,
            "rows": table.row_fates,
        }
