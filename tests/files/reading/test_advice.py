"""Every setting that a message suggests is pasted into the command line, and must help."""

import re
import shlex
import shutil

import pytest

from tests.files.lists import FAULTS, book, table
from tests.files.reading.tables.test_peoples_lists import LISTS, REFUSED, WARNED

_PART = r"""(?:'[^']*'|"[^"]*"|[^\s'"=,;()])+"""
_SETTING = rf"instance\.{_PART}=(?:\[[-\d.,]+\]|{_PART})"
PLACEHOLDERS = ("=ID", "=HEADING", "=[lat")
VANS = "Van,Capacity,{}\nV1,90,{}\nV2,90,{}\n"
MATRIX = ",Works,A,B\nWorks,0,3,4\nA,3,0,2\nB,4,2,0\n"
# An order list, and another table with the setting that names it.
OWN = [
    (table("Order's state", "", '"On hold"', '"New, urgent"', ""),),
    (table("Fragile [y/n]", "", "y", "n"),),
    (table("Netto (kg),ETA,Wait (min)", ",,", "4,9:30,5", "6,10:00,5"),),
    (table("Delivery date", "", "21/12/2026", "22/12/2026"),),
    (table("", "", "9:30", "10:00"),),
    (table("From", "", "9:00", "10:00"),),
    (table("From,To", ",", "9,11", "10,12"),),
    (table("From,To", "8:00,18:00", "1:00,3:00", "2:00,4:00"),),
    (table("Service", "", "300", "600"),),
    (table("Note", "", "x y", "z").replace("Demand", "Crates"),),
    (table("Demand min", "", "5", "6"),),
    (table("Note", "", "a", "b").replace("53.81,-1.51,10", "53.81,-1.51,"),),
    (table("Drop lat,Drop lon", "53.78,-1.5", "53.7,-1.4", "53.9,-1.6"),),
    (table("Unit", "", "kg", "t"),),
    (table("Unit", "", "kg", "pcs"),),
    ("Name;Lat;Lon;Demand\nDepot;53.78;-1.5;\nA;53.8;-1.51;1.200\nB;53.81;-1.51;950\n",),
    (table("Glass", "", "y", "n"), "fleet", VANS.format("Padded", "y", "n")),
    (table("Crates", "", "3", "4"), "fleet", VANS.format("Crates", "5", "9")),
    (table("Zone", "", "North", "South"), "fleet", VANS.format("Zone", "North", "South")),
    (table("Note", "", "a", "b"), "fleet", VANS.format("Status", "Active", "In repair")),
    (table("Note", "", "a", "b"), "fleet", VANS.format("Toll (€)", "4", "7")),
    (table("Note", "", "a", "b"), "fleet", "Van,Ruimte\nV1,90\nV2,70\n"),
    (table("Note", "", "a", "b"), "distances", MATRIX),
    ("Order,Til,Demand\n1,2,5\n2,1,5\n", "places", "Id,X,Y,Type\n0,0,0,depot\n1,3,0,\n2,0,4,\n"),
    ("Name,X,Y,Demand\nA,1,1,5\nB,2,2,5\n", "depots", "Name,Øst,Nord,Lat\nW,0,0,\n"),
    (
        "Kind,Name,X,Y\nHub,Depot,0,0\nStock,Annex,5,5\nShop,A,1,1\nShop,B,2,2\n",
        "history",
        "Name,2026-01-05,2026-01-06\nA,1,2\nB,3,4\n",
    ),
    (
        book(
            Orders=[["Name", "X", "Y", "Demand"], ["A", 1, 1, 5]],
            **{
                title: [["Depot", "X", "Y"], ["W", 0, 0]]
                for title in ("Depots east", "Depots west")
            },
        ),
    ),
]


def suggestions(message):
    """Settings that stand side by side, or are joined by `with`, are one suggestion."""
    runs = re.findall(rf"{_SETTING}(?:(?: with)? {_SETTING})*", message)
    runs = [run.removesuffix(".") for run in runs if not any(mark in run for mark in PLACEHOLDERS)]
    return [[word for word in shlex.split(run) if word != "with"] for run in runs]


def follow(cli, words):
    before = cli("check", *words)
    assert before.err
    for advice in suggestions(before.err):
        keys = {word.partition("=")[0] for word in advice}
        after = cli("check", *(w for w in words if w.partition("=")[0] not in keys), *advice)
        gone = set(before.err.splitlines()) - set(after.err.splitlines())
        assert gone, (advice, after.err)
        assert after.status <= before.status, (advice, after.err)
        # A refusal may give way to the next one, but not to one of the advice itself.
        assert not any(f"{key} is " in after.err for key in keys), (advice, after.err)
    return suggestions(before.err)


@pytest.mark.parametrize("command", [*WARNED, *(c for c in REFUSED if "zone" not in c)])
def test_the_advice_on_other_peoples_lists(cli, command):
    shutil.copytree(LISTS, ".", dirs_exist_ok=True)
    name, *settings = shlex.split(command)
    assert follow(cli, [name, *(f"instance.{setting}" for setting in settings)])


@pytest.mark.parametrize("case", OWN, ids=range(len(OWN)))
def test_the_advice_on_each_kind_of_doubt(cli, file, case):
    orders, key, other = (*case, None, None)[:3]
    words = [str(file("a.csv", orders))]
    words += [f"instance.{key}={file('b.csv', other)}"] if key else []
    assert follow(cli, words + ["instance.capacity=5000"] * (key != "fleet"))


@pytest.mark.parametrize("name", ["thou-de-tab.tsv", "xy-degrees.csv"])
def test_the_advice_on_units(cli, name):
    assert follow(cli, [str(FAULTS / name), "instance.capacity=5000"])
