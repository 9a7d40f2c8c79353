"""What a row is: an order or a line of one, a vehicle or a type, a zero or a hidden row."""

import io
import shlex
import tracemalloc
import zipfile
from functools import partial
from pathlib import Path

import pytest

from gpufvrp import InputError
from gpufvrp.files.reading.instances import read_instance
from gpufvrp.settings.overrides import Overrides
from tests.files.lists import FAULTS, INF, book, heard, quietly, table, windows
from tests.files.reading.test_advice import follow

ROWS = FAULTS / "rows"
DEPOT = [52.1, 5.1]
GOODS = ["Dry goods (kg)", "Dairy (kg)", "Ice cream (kg)"]


@pytest.fixture(autouse=True)
def among_the_lists(monkeypatch):
    monkeypatch.chdir(ROWS)


def demands(instance):
    return instance.demands.mean[1:].tolist()


def counts(instance):
    return {kind.id: kind.count for kind in instance.fleet}


def allowed(instance):
    return [[v.id for v in instance.fleet if needs <= v.skills] for needs in instance.needs[1:]]


def fates(instance, kind=0):
    return dict(instance.ledger.tables[kind].lines())


def with_fleet(name, fleet, **overrides):
    return heard(name, fleet=fleet, capacity=None, **overrides)


@pytest.mark.parametrize(
    ("name", "columns"), [("goods_orders.csv", GOODS), ("letters_orders.csv", list("DKS"))]
)
def test_columns_are_added_up(name, columns):
    summed = f"[{','.join(columns)}]"
    with pytest.raises(InputError) as refusal:
        heard(name)
    assert f"instance.columns.demand='{summed}'" in str(refusal.value)
    _, said = heard(name, columns={"demand": columns[0]})
    assert all(f"{own!r} holds further amounts" in said for own in columns[1:])
    for given in (columns, summed):
        instance = quietly(name, columns={"demand": given})
        assert demands(instance) == [150, 80, 270]
        assert {fates(instance)[own] for own in columns} == {"used as a part of the demand"}


def test_a_sum_minds_units_gaps_and_totals(file):
    text = "Name;X;Y;A (t);B (kg)\nDepot;0;0;;\nMill;1;1;1,5;20\nInn;2;2;;7\nTotal;;;1,5;27\n"
    instance = quietly(file("a.csv", text), columns={"demand": ["A", "B"]}, units={"demand": "kg"})
    assert demands(instance) == [1520, 7]
    with pytest.raises(InputError, match=r"line 4, column 'B \(kg\)': 'x' is not a number"):
        heard(
            file("b.csv", text.replace(";7", ";x")),
            columns={"demand": ["A", "B"]},
            units={"demand": "kg"},
        )


def test_gross_and_net_are_not_advised_as_parts(file):
    path = file("a.csv", "Name,X,Y,Gross (kg),Net (kg)\nDepot,0,0,,\nMill,1,1,9,8\n")
    assert demands(quietly(path, columns={"demand": "Gross (kg)"})) == [9]


def test_rows_at_one_place_are_lines_or_orders():
    _, said = heard("lines_orders.csv", depot=DEPOT)
    assert all(w in said for w in ("6 rows are at 3 places", "rows=lines", "rows=orders"))
    assert quietly("lines_orders.csv", depot=DEPOT, rows="orders").customers == 6
    instance = quietly("lines_orders.csv", depot=DEPOT, rows="lines")
    assert (demands(instance), instance.service[1:].tolist()) == ([300, 60, 120], [20] * 3)
    assert instance.ledger.tables[0].row_fates == ["6 rows are the lines of 3 orders"]


def test_lines_are_joined_before_an_order_is_split():
    given = {"depot": DEPOT, "rows": "lines", "capacity": 500}
    assert demands(quietly("lines_heavy.csv", **given)) == [800, 100]
    assert demands(quietly("lines_heavy.csv", **given, split_orders=True)) == [500, 300, 100]


def test_lines_add_their_ranges_and_needs_but_keep_other_windows_apart(file):
    rows = [
        "Order,Customer,X,Y,Min,Demand,Max,Window,Frozen,Note",
        "Depot,,0,0,,,,,,",
        "1,Mill,1,1,1,2,3,,yes,Ring",
        "1,Mill,1,1,,10,,9:00-10:00,,Ring",
        "2,Mill,1,1,,4,,9:00-10:00,,Back door",
        "3,Mill,1,1,,7,,14:00-15:00,,",
    ]
    fleet = file("v.csv", "Van,Capacity,Frozen\nCold,90,yes\nDry,90,no\n")
    instance, said = with_fleet(file("a.csv", "\n".join(rows)), fleet, rows="lines")
    assert instance.demands.triangles[1:].tolist() == [[15, 16, 17], [7, 7, 7]]
    assert (windows(instance)[1:], said) == ([[540, 600], [840, 900]], "")
    assert allowed(instance) == [["Cold"], ["Cold", "Dry"]]
    cells = {column.heading: column.cells[1] for column in instance.listed.columns}
    assert (cells["Order"], cells["Note"]) == ("1; 2", "Ring; Back door")


def test_lines_meet_their_history(file):
    orders = file("a.csv", "Customer,X,Y\nDepot,0,0\nMill,1,1\nMill,1,1\n")
    history = file("h.csv", "Customer,Day,Amount\nMill,1,4\nMill,2,6\n")
    assert demands(quietly(orders, history=history, rows="lines")) == [5]


def test_a_matrix_gives_the_places_of_lines_and_their_source_the_depot():
    instance, said = heard("items_orders.csv", distances="items_legs.csv")
    assert (instance.distances[0, 1], "rows=lines" in said) == (30, True)
    instance = quietly("items_orders.csv", distances="items_legs.csv", rows="lines")
    assert (demands(instance), instance.distances[0].tolist()) == ([700, 200], [0, 30, 25])
    _, said = heard("items_orders.csv", distances="items_legs.csv", rows="lines", depot="Town_B")
    assert "'Source' says that all orders come from 'Town_C'" in said


def test_amounts_of_zero():
    given = {"depot": DEPOT, "columns": {"demand": "mon_m3"}}
    assert "2 of 5 amounts are 0" in heard("week_orders.csv", **given)[1]
    assert demands(quietly("week_orders.csv", **given, zero_amounts="skip")) == [2.5, 3, 1.5]
    assert quietly("week_orders.csv", **given, zero_amounts="visit").customers == 5


def test_a_stop_that_only_collects_is_no_zero(file):
    text = "Name,X,Y,Demand,Pickup\nDepot,0,0,0,\nA,1,1,0,5\nB,,,0,0\nC,2,2,3,0\n"
    assert quietly(file("a.csv", text), zero_amounts="skip").ids == ["Depot", "A", "C"]


def test_hidden_rows():
    assert "['Bakery']; set instance.hidden_rows=skip" in heard("filtered.xlsx", capacity=None)[1]
    for setting, ids in (("skip", ["Mill", "School"]), ("read", ["Mill", "Bakery", "School"])):
        assert quietly("filtered.xlsx", capacity=None, hidden_rows=setting).ids[1:] == ids


def test_a_filter_that_hides_the_depot_keeps_it(file):
    def hide(sheet):
        sheet.row_dimensions[2].hidden = sheet.row_dimensions[3].hidden = True

    rows = [["Name", "X", "Y", "Demand"], ["Depot", 0, 0], ["A", 1, 1, 5], ["B", 2, 2, 5]]
    assert quietly(file("a.xlsx", book(hide, Orders=rows)), hidden_rows="skip").ids == [
        "Depot",
        "B",
    ]


def test_the_capacitys_unit_picks_the_demand():
    instance, said = heard("tonnes_zh.csv", depot=[31.2, 121.4], units={"demand": "t"})
    assert (demands(instance), "columns.demand" in said) == ([0.5, 2, 1.5], False)
    with pytest.raises(InputError, match="demand=吨位"):
        heard("tonnes_zh.csv", depot=[31.2, 121.4])
    instance, said = with_fleet("pieces_orders.csv", "pieces_fleet.csv")
    assert (demands(instance), said) == ([400, 500], "")
    _, said = with_fleet("pieces_orders.csv", "pieces_fleet.csv", columns={"demand": "qty"})
    assert "column 'kg' is what 'capacity_kg' limits" in said


def test_swapped_degrees(file):
    assert quietly("lonlat_zh.csv", depot=[31.2, 121.4]).lat_lon[1].tolist() == [31.22, 121.44]
    advice = "instance.columns.lat=longitude instance.columns.lon=latitude"
    assert advice in heard("swapped_visits.csv", capacity=None)[1]
    turned = {"lat": "longitude", "lon": "latitude"}
    instance = quietly("swapped_visits.csv", capacity=None, columns=turned)
    assert instance.distances[0, 1:] == pytest.approx([6.0, 6.0, 6.9, 7.6], abs=0.06)
    with pytest.raises(InputError, match=r"columns\.lat=Lon instance\.columns\.lon=Lat"):
        heard(file("a.csv", "Name,Lat,Lon,Demand\nDepot,121.4,31.2,\nA,121.5,31.3,4\n"))


def test_labels_are_no_amounts():
    assert demands(quietly("rounds_visits.csv", depot=DEPOT, capacity=None)) == [0] * 4


def test_rows_of_types_or_of_vehicles():
    assert "instance.fleet_rows=types" in with_fleet("stops.csv", "types_fleet.csv")[1]
    for setting, count in (("types", INF), ("vehicles", 1)):
        instance, said = with_fleet("stops.csv", "types_fleet.csv", fleet_rows=setting)
        assert (counts(instance), said) == ({"Small": count, "Large": count}, "")


@pytest.mark.parametrize(
    ("fleet", "chosen", "red"),
    [
        ("off_fleet.csv", None, 2),
        ("off_fleet.csv", "Count", 2),
        ("off_fleet.csv", "Available", 2),
        ("off_today_fleet.csv", None, 1),
    ],
)
def test_a_count_and_whether_it_drives_both_hold(fleet, chosen, red):
    instance, said = with_fleet("stops.csv", fleet, fleet_columns={"count": chosen})
    assert (counts(instance), said) == ({"Red": red, "Blue": 0, "Green": 1}, "")
    assert not any(kind.skills for kind in instance.fleet)


@pytest.mark.parametrize(("heading", "owned"), [("Available", 5), ("Qty", 5), ("Qty", 1)])
def test_of_two_counts_the_user_chooses(file, heading, owned):
    text = f"Vehicle,Capacity,Count,{heading}\nRed,900,{owned},2\nBlue,900,{owned},3\n"
    fleet = file("v.csv", text)
    with pytest.raises(InputError, match=f"'Count' and '{heading}' could each be count"):
        with_fleet("stops.csv", fleet)
    instance, _ = with_fleet("stops.csv", fleet, fleet_columns={"count": heading})
    assert counts(instance) == {"Red": 2, "Blue": 3}


@pytest.mark.parametrize("heading", ["Driving time cost per km", "Min cost per km"])
def test_a_cost_per_km_is_advised_as_one_of_distance(file, heading):
    fleet = file("v.csv", f"Vehicle,Capacity,{heading}\nRed,900,0.4\nBlue,900,0.7\n")
    assert f"fleet_columns.distance_cost='{heading}'" in with_fleet("stops.csv", fleet)[1]


@pytest.mark.parametrize(
    ("heading", "red", "blue"),
    [
        ("Off today", "", "x"),
        ("Heute verfügbar", "ja", "nein"),
        ("Available", "", "no"),
        ("Working", "1", "0"),
    ],
)
def test_other_ways_to_keep_a_vehicle_at_home(file, heading, red, blue):
    fleet = file("v.csv", f"Vehicle,Capacity,{heading}\nRed,900,{red}\nBlue,900,{blue}\n")
    assert counts(with_fleet("stops.csv", fleet)[0]) == {"Red": 1, "Blue": 0}


@pytest.mark.parametrize(("unit", "factor"), [("m/s", 3.6), ("km/h", 1), ("mph", 1.609344)])
def test_the_unit_of_speeds(file, unit, factor):
    assert "'speed' names no unit" in with_fleet("stops.csv", "slow_fleet.csv")[1]
    headed = file(
        "v.csv", (ROWS / "slow_fleet.csv").read_text().replace("speed", f"Speed ({unit})")
    )
    for instance, said in (
        with_fleet("stops.csv", "slow_fleet.csv", units={"speed": unit}),
        with_fleet("stops.csv", headed),
    ):
        speeds = [instance.speed * kind.speed_factor for kind in instance.fleet]
        assert (speeds, said) == (pytest.approx([11.1 * factor, 12.5 * factor]), "")
    assert quietly("stops.csv", speed=10, units={"speed": unit}).speed == 10 * factor


def test_the_advice_on_costs_fits_their_size():
    _, said = with_fleet("stops.csv", "costs_fleet.csv")
    advised = [word for word in said.split() if word.startswith("instance.fleet_columns.")]
    assert [word.rpartition(".")[2] for word in advised] == [
        "fixed_cost=lease_cost",
        "distance_cost=diesel_cost",
    ]


def test_goods_that_are_ready_days_before(cli):
    ran = cli("check", ROWS / "release_orders.csv", "instance.capacity=900")
    assert "columns.release=Available_Time" in ran.err
    assert "closes at 06:00 and is reached at 10:51. The clock starts on 2026-03-26" in ran.err
    instance = quietly(ROWS / "release_orders.csv", columns={"release": "Available_Time"})
    assert instance.releases[1:].tolist() == [480, 1440 + 660]


@pytest.mark.parametrize("order", [1, -1])
def test_several_tables_of_places(order):
    instance = quietly("two_orders.csv", places=["two_places.csv", "two_hours.csv"][::order])
    assert (demands(instance), windows(instance)[1:]) == ([100, 200], [[480, 600], [780, 900]])
    assert instance.lat_lon[:, 0].tolist() == [52.1, 52.12, 52.08]


def test_the_depot_draws_on_each_table_of_places(file):
    hours = file("h.csv", "Customer,Opens,Closes\nDepot,7:00,17:00\nAlder,8:00,9:00\n")
    instance, said = heard("two_orders.csv", places=["two_places.csv", hours])
    assert (windows(instance)[0], "1 order has no row here" in said) == ([420, 1020], True)


def test_a_column_that_names_vehicles_binds_them(file):
    instance, said = with_fleet("driver_orders.csv", "driver_fleet.csv")
    assert (allowed(instance), said) == ([["Blue"], ["Red", "Blue"], ["Red"]], "")
    assert allowed(quietly("round-locked.xlsx", capacity=None))[-1] == ["Blue"]
    last = file("a.csv", (ROWS / "driver_orders.csv").read_text().replace(",Driver\n", ",Last\n"))
    instance, said = with_fleet(last, "driver_fleet.csv")
    assert (any(instance.needs), "instance.columns.vehicles=Last" in said) == (False, True)


def test_names_come_before_codes():
    instance = quietly("account_orders.csv", depot=DEPOT)
    assert instance.listed.names[1:3] == ["Alder Bakery", "Birch Cafe"]
    assert fates(instance)["Account"].startswith("carried")


def test_the_lists_amounts_beside_a_history():
    instance, said = heard("today_orders.csv", history="today_history.csv")
    assert "with 150 on average, are planned for in place of the 700" in said
    assert "the history gives the demands" in fates(instance)["Weight (kg)"]
    instance = quietly("today_orders.csv", history="today_history.csv", columns={"demand": "none"})
    assert demands(instance) == [100, 50]


def test_a_list_for_a_whole_week(file):
    _, said = heard("week.csv")
    assert "'Visits per week' says how often" in said
    assert "'[Mon Thu,Mon Tue Wed Thu Fri]' keeps one" in said
    assert quietly(file("a.csv", table("Days", "", "Mon Thu", "Mon"))).customers == 2


@pytest.mark.parametrize(
    "command",
    [
        "goods_orders.csv capacity=400",
        "letters_orders.csv capacity=400 columns.demand=D",
        "lines_orders.csv capacity=400 depot=[52.10,5.10]",
        "items_orders.csv capacity=900 distances=items_legs.csv depot=Town_B rows=lines",
        "week_orders.csv capacity=8 depot=[52.10,5.10] columns.demand=mon_m3",
        "swapped_visits.csv",
        "stops.csv fleet=types_fleet.csv",
        "stops.csv fleet=slow_fleet.csv",
        "today_orders.csv history=today_history.csv capacity=900",
        "filtered.xlsx",
        "week.csv capacity=100",
    ],
)
def test_the_advice_helps(cli, monkeypatch, command):
    monkeypatch.chdir(ROWS)
    name, *settings = shlex.split(command)
    assert follow(cli, [name, *(f"instance.{setting}" for setting in settings)])


def changed(name, old, new):
    with (
        zipfile.ZipFile(ROWS / name) as given,
        zipfile.ZipFile(buffer := io.BytesIO(), "w") as made,
    ):
        for entry in given.namelist():
            made.writestr(entry, given.read(entry).replace(old, new))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "old", "new", "refusal"),
    [
        ("spaces.ods", b"", b"", "row 3: a cell's text exceeds the limit of 32,767"),
        ("blankrepeat.ods", b"", b"", None),
        ("blankrepeat.ods", b"<text:p> <", b"<text:p>x<", "exceeds the limit of 2,000,000 rows"),
        ("farcol.xlsx", b"", b"", None),
        ("farcol.xlsx", b' s="0"/>', b"><v>1</v></c>", "as far out as column 16,384"),
    ],
)
def test_odd_workbooks_take_little_memory(name, old, new, refusal):
    sent = {name: changed(name, old, new)}
    read = partial(read_instance, Path(name), Overrides(capacity=9), sent)
    tracemalloc.start()
    try:
        if refusal:
            with pytest.raises(InputError, match=refusal):
                read()
        else:
            assert demands(read()) == [3]
        assert tracemalloc.get_traced_memory()[1] < 80 * 2**20
    finally:
        tracemalloc.stop()
