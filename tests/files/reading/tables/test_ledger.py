"""The account of every column, `check`, and the settings that pass over columns and rows."""

import datetime as dt
import json
import subprocess
import sys

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from gpufvrp import InputError
from tests.files.lists import FAULTS, book, heard, quietly, table, windows
from tests.files.reading.tables.test_peoples_lists import LISTS

MIXED = table(
    "Status,Fragile,Volume (l),Phone,Spare", ",,,,", "Open,y,4,0113 1,", "Cancelled,n,5,,"
)


def fates(instance, index=0):
    return {c.heading: c.outcome for c in instance.ledger.tables[index].columns}


def test_every_column_has_one_fate_and_the_doubtful_share_one_warning(file):
    instance, said = heard(file("a.csv", MIXED))
    doubted = "carried to the route sheets; see the warning"
    assert fates(instance) == {
        "Name": "used as id",
        "Lat": "used as lat",
        "Lon": "used as lon",
        "Demand": "used as demand",
        **dict.fromkeys(["Status", "Fragile", "Volume (l)"], doubted),
        "Phone": "carried to the route sheets",
        "Spare": "ignored because it is empty",
    }
    assert instance.ledger.warnings == [said]
    assert "instance.ignore='[Status,Fragile,Volume (l)]'" in said


def test_ignore_takes_a_column_from_its_role_and_from_the_sheets(file):
    path = file("a.csv", table("From,To", ",", "9:00,10:00"))
    instance = quietly(path, ignore=["from", "To"])
    assert [column.heading for column in instance.listed.columns] == [
        "Name",
        "Lat",
        "Lon",
        "Demand",
    ]
    assert windows(instance)[1] == [0, float("inf")]
    assert "no table has such a column" in heard(path, ignore="Frm")[1]


@pytest.mark.parametrize(
    ("cells", "wanted", "kept"),
    [
        (["Open", "Held", "open"], "OPEN", "AC"),
        (["Open", "Held", ""], ["Held", ""], "BC"),
        (["Y", "N", "yes"], True, "AC"),
        (["21.12.2026", "22.12.2026", "21.12.2026 9:00"], "2026-12-21", "AC"),
        (["07", "8", "7"], 7, "AC"),
    ],
)
def test_where_keeps_the_rows_with_a_value_and_the_depot(file, cells, wanted, kept):
    instance = quietly(file("a.csv", table("Mark", "", *cells)), where={"Mark": wanted})
    assert instance.ids == ["Depot", *kept]


def test_a_filter_that_leaves_nothing_or_names_no_column_is_refused(file):
    path = file("a.csv", MIXED)
    with pytest.raises(InputError, match=r"no order has 'Opn' under 'Status', only 'Open' \(1\)"):
        heard(path, where={"Status": "Opn"})
    with pytest.raises(InputError, match="names 'State', but the headings are"):
        heard(path, where={"State": "Open"})


def test_a_filter_with_any_heading_passes_through_the_command_line_and_the_plan(cli, file):
    text = table("Tour no. ${x}", "", "a'b", '"c, d"', "e")
    words = ["instance.capacity=15", """instance.where.Tour no. ${x}=["a'b","c, d"]"""]
    assert cli("solve", file("a.csv", text), *words, "iterations=1", "output=one").status == 0
    for again in (
        ("solve", "a.csv", "initial=one/solution.json", "iterations=1"),
        ("solve", "a.csv", "resume=one"),
        ("solve", "--config-path", "one"),
        ("evaluate", "a.csv", "one/solution.json"),
    ):
        assert "a: 2 customers, capacity 15" in cli(*again, "output=two").out


def test_a_plans_settings_apply_to_its_revision_unless_others_are_given(cli, file):
    orders = file("a.csv", table("Note", "", "a", "b"))
    cli(
        "solve",
        orders,
        "instance.capacity=15",
        "model.vehicle_cost=7",
        "iterations=1",
        "output=one",
    )
    vans = file("vans.csv", "Van,Capacity\nV,40\n")
    cli(
        "solve",
        orders,
        "initial=one/solution.json",
        f"instance.fleet={vans}",
        "iterations=1",
        "output=two",
    )
    plan = json.loads((orders.parent / "two/solution.json").read_text())
    assert (plan["instance"], plan["model"]["vehicle_cost"]) == ({"fleet": str(vans)}, 7)


def test_check_prints_the_ledger_and_the_totals_without_torch(tmp_path):
    code = (
        "import sys; from gpufvrp.cli.main import main; assert not main() and 'torch' not in "
        "sys.modules"
    )
    command = [sys.executable, "-c", code, "check", LISTS / "tuesday.xlsx"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    lines = {" ".join(line.split()) for line in ran.stdout.splitlines()}
    assert lines >= {
        "Payload (kg) used as capacity",
        "Notes carried to the route sheets",
        "60 customers, with a demand of 5,895 kg (4,422 to 8,253) in all",
        "depot 'Bradford' at 53.759, -1.733, open 05:30 to 17:00",
    }
    assert (ran.stderr, list(tmp_path.iterdir())) == ("", [])


def test_check_shows_the_columns_before_it_asks_for_a_capacity(cli):
    ran = cli("check", LISTS / "plain.csv")
    assert (ran.status, "used as demand" in ran.out, "capacity is missing" in ran.err) == (
        2,
        True,
        True,
    )


SIDE_TABLES = {
    "fleet": [["Van", "Capacity"], ["V1", 90], ["V2", 90]],
    "depots": [["Name", "Lat", "Lon"], ["Depot", 53.78, -1.5]],
    "history": [["Name", 1, 2], ["A", 4, 5]],
}


@pytest.mark.parametrize("key", SIDE_TABLES)
def test_hidden_rows_are_warned_of_in_every_table(file, key):
    def hide(sheet):
        sheet.row_dimensions[2].hidden = True

    other = file("b.xlsx", book(hide, Sheet=SIDE_TABLES[key]))
    _, said = heard(file("a.csv", table("Note", "", "a")), **{key: other})
    assert "b.xlsx: 1 hidden row is read like the others" in said


def test_midnight_in_a_workbook_that_counts_from_1904(file):
    def from_1904(sheet):
        sheet.parent.epoch = MAC_EPOCH
        sheet["F3"].number_format = "hh:mm"

    rows = [
        ["Name", "X", "Y", "Demand", "From", "To"],
        ["Depot", 0, 0],
        ["A", 1, 1, 5, dt.time(9), 1],
    ]
    assert windows(quietly(file("a.xlsx", book(from_1904, Orders=rows))))[1] == [540, 1440]


def test_a_column_of_units_is_applied(file):
    path = file("a.csv", table("Unit", "", "kg", "t"))
    assert quietly(path, units={"demand": "kg"}).demands.mean.tolist() == [0, 10, 10_000]


def reply(shift=0.0, stated=0.0, order=(0, 1, 2)):
    """The customers are 330 m apart. The first one's waypoint is `shift` degrees to the north."""
    places = [[-1.5, 53.78], [-1.51, 53.8 + shift], [-1.51, 53.803]]
    points = [{"location": places[k], "distance": stated * (k == 1)} for k in order]
    legs = [[0, 3000, 3300], [3000, 0, 400], [3300, 400, 0]]
    return json.dumps({"code": "Ok", "distances": legs, "sources": points, "destinations": points})


def test_a_routers_waypoints_must_be_our_places_to_25_metres(file):
    orders = file("a.csv", table("Note", "", "", "").replace("53.81,", "53.803,"))
    assert quietly(orders, distances=file("r.json", reply(0.001, 111))).distances[1, 2] == 0.4
    for wrong in (reply(order=(0, 2, 1)), reply(0.0004), reply(0, 300)):
        with pytest.raises(InputError, match=r"sources\[\d\] lies"):
            heard(orders, distances=file("r.json", wrong))
    assert "moved 'A' by 0.6 km" in heard(orders, distances=file("r.json", reply(-0.005, 556)))[1]


def test_a_clean_list_gets_no_warning():
    assert quietly(FAULTS.parent / "lists/dispatch.csv").customers == 60


def test_a_vehicles_most_of_something_limits_the_orders_column_of_it(file):
    vans = file("v.csv", "Van,Capacity,Max crates\nV,90,6\n")
    instance = quietly(file("a.csv", table("Crates", "", "2")), fleet=vans, capacity=None)
    assert (instance.fleet[0].limits, instance.loads["crate"][1]) == ((("crate", 6),), 2)


def test_a_historys_customers_may_stand_in_any_column(file):
    history = file("h.csv", "1,2,3,4,5,6,Shop\n1,2,3,4,5,6,A\n")
    instance = quietly(file("a.csv", table("Note", "", "")), history=history, ignore="Demand")
    assert instance.demands.scenarios[1].tolist() == [1, 2, 3, 4, 5, 6]
