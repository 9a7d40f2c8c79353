"""`stops.csv` and `routes.xlsx` as plans, after a person has edited them."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pytest

import gpufvrp
from gpufvrp import InputError

pytestmark = pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning")
ORDERS = "Name,x,y,Weight\nDepot,0,0,\na,1,0,1\nb,2,0,1\n=c,3,0,1\nd,0,1,1\n007,0,2,1\nf,0,3,1\n"
VANS = "Vehicle,Capacity,Trips\nRed,9,2\nBlue,9,2\nGreen,9,2\n"


@pytest.fixture
def day(cli):
    Path("orders.csv").write_text(ORDERS)
    Path("vans.csv").write_text(VANS)
    details = [{"vehicle": "Red"}, {"vehicle": "Blue"}]
    Path("plan.json").write_text(
        json.dumps(
            {
                "format": "gpufvrp-solution/4",
                "routes": [[1, 2, 3], [4, 0, 5, 6]],
                "details": details,
            }
        )
    )
    ran = cli("evaluate", "orders.csv", "plan.json", "instance.fleet=vans.csv", "output=a")
    assert ran.status == 0
    return gpufvrp.read("orders.csv", fleet="vans.csv")


def routes(day, name):
    plan = gpufvrp.evaluate(day, name)
    return {route.vehicle: stops for route, stops in zip(plan.details, plan.routes, strict=True)}


def edit_table(order=range(6), delimiter=",", **cells):
    """`cells` are like `route={0: 2}`, by the row's first place."""
    rows = list(csv.DictReader(io.StringIO(Path("a/stops.csv").read_text("utf-8-sig"))))
    for column, changes in cells.items():
        for row, value in changes.items():
            rows[row][column] = value
    with open("a/stops.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows[k] for k in order)


@pytest.mark.parametrize(
    ("edit", "red", "blue"),
    [
        ({}, [1, 2, 3], [4, 0, 5, 6]),
        ({"delimiter": ";"}, [1, 2, 3], [4, 0, 5, 6]),
        ({"order": [2, 0, 1, 3, 4, 5]}, [3, 1, 2], [4, 0, 5, 6]),
        ({"order": [0, 3, 1, 4, 2, 5]}, [1, 2, 3], [4, 0, 5, 6]),  # sorted by their numbers
        ({"order": [0, 2, 3, 4, 5]}, [1, 3], [4, 0, 5, 6]),
        ({"order": [0, 2, 3, 4, 1, 5], "route": {1: 2}}, [1, 3], [4, 0, 5, 2, 6]),
        ({"route": {5: 1}}, [1, 2, 3, 6], [4, 0, 5]),
        ({"vehicle": {5: "Red"}}, [1, 2, 3, 6], [4, 0, 5]),
        ({"trip": {2: 2}}, [1, 2, 0, 3], [4, 0, 5, 6]),
    ],
)
def test_the_rows_of_stops_csv_are_followed(day, edit, red, blue):
    edit_table(**edit)
    assert routes(day, "a/stops.csv") == {"Red": red, "Blue": blue}


@pytest.mark.parametrize(
    ("numbers", "red"), [({2: 1}, [3, 1, 2]), ({0: 3}, [2, 3, 1]), ({2: 1.5}, [1, 3, 2])]
)
def test_changed_numbers_are_followed(day, numbers, red):
    text = Path("a/stops.csv").read_text("utf-8-sig")
    rows = list(csv.reader(io.StringIO(text)))
    for row, number in numbers.items():
        rows[row + 1][rows[0].index("order")] = number
    with open("a/stops.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)
    assert routes(day, "a/stops.csv")["Red"] == red


def test_a_title_may_stand_above_the_table(day):
    Path("a/stops.csv").write_text("Monday\n\n" + Path("a/stops.csv").read_text("utf-8-sig"))
    assert routes(day, "a/stops.csv") == {"Red": [1, 2, 3], "Blue": [4, 0, 5, 6]}


def test_a_route_gets_another_vehicle(day):
    edit_table(vehicle=dict.fromkeys(range(3), "Green"))
    assert routes(day, "a/stops.csv") == {"Green": [1, 2, 3], "Blue": [4, 0, 5, 6]}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"order": [0, 2, 3, 4, 1, 5]}, "line 6: 'b' stands among the rows of another route"),
        ({"route": {1: "two"}}, "line 3: route must be a number"),
    ],
)
def test_an_edit_that_is_unclear_is_named(day, edit, message):
    edit_table(**edit)
    with pytest.raises(InputError, match=message):
        routes(day, "a/stops.csv")


def test_a_mistyped_id_is_named_and_its_order_is_missed(day):
    edit_table(id={1: "bee"})
    with pytest.warns(gpufvrp.InputWarning, match="bee"):
        assert gpufvrp.evaluate(day, "a/stops.csv").violations == ["b is not served"]


def test_a_row_is_cut_from_one_sheet_and_pasted_into_another(day, cli):
    assert routes(day, "a/routes.xlsx") == {"Red": [1, 2, 3], "Blue": [4, 0, 5, 6]}
    book = openpyxl.load_workbook("a/routes.xlsx")
    red, blue = book["Route 1 Red"], book["Route 2 Blue"]
    source, target = (
        next(row for row in sheet.rows if row[1].value == name)
        for sheet, name in ((red, "b"), (blue, "f"))
    )
    cells, at = [cell.value for cell in source], target[0].row
    red.delete_rows(source[0].row)
    blue.insert_rows(at)
    for column, value in enumerate(cells, 1):
        blue.cell(at, column, value)
    book.save("a/routes.xlsx")
    # The fleet comes from the solution.json beside it.
    assert cli("evaluate", "orders.csv", "a/routes.xlsx", "output=b", "report=false").status == 0
    assert routes(day, "b/solution.json") == {"Red": [1, 3], "Blue": [4, 0, 5, 2, 6]}
    kept = gpufvrp.solve(day, initial="a/routes.xlsx", keep={"routes": [1, 2]})
    assert kept.routes == [[1, 3], [4, 0, 5, 2, 6]]
