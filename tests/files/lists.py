"""Small order lists, and reading them with every warning accounted for."""

import io
import json
import warnings

import openpyxl

import gpufvrp
from tests.conftest import ROOT

FAULTS = ROOT / "tests/data/faults"
INF = float("inf")


def heard(path, **overrides):
    """The instance, and the warnings about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = gpufvrp.read(path, **{"capacity": 5000} | overrides)
    return instance, "\n".join(str(warning.message) for warning in caught)


def quietly(path, **overrides):
    instance, said = heard(path, **overrides)
    assert said == ""
    return instance


def settings_in(words):
    """The keywords of `read`, from words like `instance.columns.id=Name`."""
    found = {}
    for word in words:
        key, _, value = word.removeprefix("instance.").partition("=")
        group, _, name = key.partition(".")
        if name:
            found.setdefault(group, {})[name] = value
        else:
            numeric = key == "capacity" or (key == "depot" and value.startswith("["))
            found[key] = json.loads(value) if numeric else value
    return found


def windows(instance):
    return instance.windows[:, ::2].tolist()


def table(headings, depot, *customers, mark=","):
    """Columns after Name, Lat, Lon and Demand."""
    rows = [f"Name,Lat,Lon,Demand,{headings}", f"Depot,53.78,-1.5,,{depot}"]
    rows += [f"{'ABCDEF'[k]},53.8{k},-1.51,10,{cells}" for k, cells in enumerate(customers)]
    return "\n".join(rows).replace(",", mark) + "\n"


def book(change=lambda sheet: None, **sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(made.worksheets[0])
    made.save(buffer := io.BytesIO())
    return buffer.getvalue()
