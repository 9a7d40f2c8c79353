"""Lists that are laid out as other people's are, each with its right result."""

import contextlib
import shlex

import pytest

from gpufvrp import InputError
from tests.conftest import ROOT
from tests.files.lists import INF, heard, settings_in, windows

LISTS = ROOT / "tests/data/lists"


def read(command):
    name, *words = shlex.split(command)
    with contextlib.chdir(LISTS):
        return heard(name, **{"capacity": None} | settings_in(f"instance.{w}" for w in words))


def total(instance):
    return instance.customers, instance.demands.mean.sum()


def away(instance):
    return instance.distances[0, 1:].tolist()


def of_vehicles(*keys):
    return lambda instance: [getattr(kind, key) for kind in instance.fleet for key in keys]


def able(instance):
    """For each customer, the vehicles that may serve it."""
    needs = instance.needs[1 : instance.customers + 1]
    return [" ".join(kind.id for kind in instance.fleet if own <= kind.skills) for own in needs]


def homes(instance):
    return [(instance.ids[kind.depot], instance.ids[kind.end]) for kind in instance.fleet]


def days(instance):
    return instance.customers, instance.demands.days, instance.demands.scenarios[1, :4].tolist()


def visits(instance):
    return windows(instance)[1:], instance.service[1:].tolist()


def carried(instance):
    return instance.service[1:].tolist(), [c.cells[1] for c in instance.listed.columns[4:]]


SHOWN = [90, 30], ["1.5 h", "01069", "Ring twice\nthen wait"]
MORNING = [[510, 690], [780, 900]], [0, 0]
JOINED = "places=join_places.csv capacity=100"
QUIET = {
    f"join_orders.csv {JOINED}": (away, [40, 40, 10, 10]),
    f"join_orders_zh.csv {JOINED}": (away, [40, 40, 10, 10]),
    f"join_orders_long.csv {JOINED}": (away, [40, 40, 10, 10, 40, 10, 20]),
    "cold_orders.csv fleet=cold_fleet.csv": (able, ["Ice", "Ice Dry", "Ice"]),
    "cold_orders.csv fleet=cold_fleet.csv columns.needs=cold_chain": (
        able,
        ["Ice", "Ice Dry", "Ice"],
    ),
    "chilled.csv fleet=chilled-vans.csv": (able, ["V1", "V1 V2"]),
    "pylist_orders.csv fleet=pylist_fleet.csv": (able, ["S1 S2", "S1 S2 L1", "L1"]),
    "plain.csv fleet=count_fleet.csv": (of_vehicles("count"), [4, INF]),
    "plain.csv fleet=range_fleet.csv": (of_vehicles("max_distance"), [15, 90]),
    "plain.csv fleet=legend_fleet.xlsx": (of_vehicles("capacity"), [100, 200]),
    "plain.csv fleet=head_fleet.csv": (
        of_vehicles("fixed_cost", "distance_cost"),
        [20, 0.4, 35, 0.3],
    ),
    "area_orders.csv fleet=area_fleet.csv fleet_rows=vehicles": (
        of_vehicles("limits"),
        [(("area", 14),), (("area", 9),)],
    ),
    "m3_orders.csv fleet=m3_fleet.csv": (
        of_vehicles("capacity", "limits"),
        [500, (("volume", 3),)] * 2,
    ),
    "three.csv fleet=avail_fleet.csv": (of_vehicles("count"), [1, 0, 1]),
    "three.csv fleet=unitcol_fleet.csv": (of_vehicles("capacity"), [900, 900, 2500]),
    "three.csv fleet=blankcap_fleet.csv": (of_vehicles("id"), ["Red", "Blue"]),
    "legs_orders.csv distances=legs_time.csv capacity=20 columns.travel_time=base_time_min": (
        lambda instance: instance.travel_times.tolist(),
        [[0, 45, 50], [45, 0, 30], [50, 30, 0]],
    ),
    "legs_orders.csv fleet=miles_fleet.csv distances=miles_matrix.csv units.distances=mi": (
        lambda instance: round(instance.fleet[0].distance_cost * instance.distances[0, 1], 9),
        20,
    ),
    "note_orders.csv fleet=note_fleet.csv": (total, (3, 12)),
    "hist_places.csv history=hist_wide.csv capacity=20": (days, (6, 14, [0, 1, 4, 2])),
    "stats_places.csv history=stats_history.csv capacity=20": (days, (3, 4, [4, 5, 6, 5])),
    "twodc_places.csv history=twodc_history.csv capacity=20": (days, (3, 3, [4, 5, 6])),
    "twodc_places.csv history=twodc_history.csv capacity=20 depot='Distribution East'": (
        lambda instance: instance.ids,
        ["Distribution East", "Ash", "Birch", "Cedar"],
    ),
    "apos_orders.csv distances=apos_matrix.csv capacity=20": (away, [10, 12]),
    "od_orders.csv distances=od_legs.csv depot=Alby capacity=200": (away, [10, 10, 12]),
    "od_orders.csv distances=od_legs.csv depot=Alby capacity=200 "
    "columns.place=Destination columns.depot=Source": (
        away,
        [10, 10, 12],
    ),
    "legs_nodepot_orders.csv places=legs_nodepot_places.csv "
    "distances=miles_matrix.csv capacity=20": (
        away,
        [10, 12, 10],
    ),
    "twolabels.xlsx sheet=orders distances=km capacity=200 rows=orders": (away, [10, 12, 12]),
    "depotlat_orders.csv depots=depotlat_depots.csv capacity=200": (total, (3, 130)),
    "depotlat_orders.csv depots=depotlat_depots.csv capacity=200 columns.lat=DEPOT_LATITUDE": (
        total,
        (3, 130),
    ),
    "sameid_orders.csv depots=sameid_depots.csv capacity=50": (total, (3, 45)),
    "zone_orders.csv places=zone_places.csv capacity=100 depot=100": (total, (3, 60)),
    "startend_orders.csv fleet=startend_fleet.csv depot=0": (
        homes,
        [("0", "0"), ("3", "0"), ("2", "0")],
    ),
    "origen_orders.csv fleet=origen_fleet.csv depots=origen_depots.csv": (
        homes,
        [("N1", "N1"), ("N2", "N2"), ("N2", "N2")],
    ),
    "tuesday.xlsx": (lambda i: (i.customers, len(i.fleet), len(i.depot_nodes)), (60, 5, 2)),
    "onecell.csv capacity=50 columns.lat_lon=Точка": (total, (3, 45)),
    "onecell.csv capacity=50 columns.lat=Точка columns.lon=Точка": (total, (3, 45)),
    "carga_orders.csv capacity=900 depot=[-22.9,-47.0] columns.demand='Peso dos Itens'": (
        total,
        (3, 400),
    ),
    "nodemand.csv columns.demand=none": (total, (3, 0)),
    "head_times.csv capacity=20": (visits, ([[500, 700], [600, 800]], [9, 12])),
    "plain.csv fleet=speed_fleet.csv": (
        lambda instance: [instance.speed * kind.speed_factor for kind in instance.fleet],
        pytest.approx([25, 70]),
    ),
    "pickup_orders.csv capacity=30": (lambda instance: instance.pickups.tolist(), [0, 0, 15, 20]),
    "head_receive.csv capacity=20": (visits, ([[570, 660], [780, 870]], [0, 0])),
    "midnight.csv capacity=20": (visits, ([[540, 1440], [600, 720]], [0, 0])),
    "midnight_zh.csv capacity=20": (visits, ([[540, 1440], [540, 900]], [0, 0])),
    "xkm.csv capacity=20": (lambda instance: "x and y are in km" in instance.notes, True),
    **{
        f"{name} capacity=20": (total, (2, 9))
        for name in (
            "records.json",
            "old.xls",
            "head_items.csv",
            "head_pack.csv",
            "head_tonnage.csv",
        )
    },
    **{f"day1900.{kind} capacity=20": (visits, MORNING) for kind in ("xlsx", "xls", "ods")},
    **{f"number_formats.{kind} capacity=20": (carried, SHOWN) for kind in ("xlsx", "xls", "ods")},
}


@pytest.mark.parametrize("command", QUIET)
def test_it_is_read_right_and_without_a_warning(command):
    figure, expected = QUIET[command]
    instance, said = read(command)
    assert (figure(instance), said) == (expected, "")


WARNED = {
    "plain.csv fleet=eurkm_fleet.csv": "fleet_columns.distance_cost='Frais Entretien (€/km)'",
    "legs_orders.csv distances=legs_time.csv capacity=20": "columns.travel_time=base_time_min",
    "legs_orders.csv fleet=miles_fleet.csv distances=miles_matrix.csv": "units.distances=mi",
    "source_orders.csv places=source_places.csv fleet=source_fleet.csv depot=1": (
        "'SOURCED_FROM' names depots (['1', '2'])"
    ),
    "note_orders.csv capacity=50": "'qty' is taken as the demand, but 'kg' could",
    "status.csv capacity=200": "'Status' holds a status ('Cancelled', 'Delivered')",
    "onecell.csv capacity=50": "'Точка' is taken as lat and then lon",
    "locxy.csv capacity=50": "instance.columns.lat=location_y instance.columns.lon=location_x",
    "startend_orders.csv fleet=startend_fleet.csv depot=0 units.times=h": "columns.depot=Start",
    "tuesday.xlsx capacity=900": "sheet 'Vans' lists vehicles, but is not read",
}
REFUSED = {
    "source_orders.csv places=source_places.csv fleet=source_fleet.csv": "instance.depot=1",
    "carga_orders.csv capacity=900 depot=[-22.9,-47.0]": "columns.demand='Peso dos Itens'",
    "zone_orders.csv places=zone_places.csv capacity=100": "Likely rows: '100'",
    "nodemand.csv capacity=10": "instance.columns.demand=none if these are visits",
}


@pytest.mark.parametrize("command", WARNED)
def test_it_is_warned_of(command):
    assert WARNED[command] in read(command)[1]


@pytest.mark.parametrize("command", REFUSED)
def test_it_is_refused_with_the_cause(command):
    with pytest.raises(InputError) as refusal:
        read(command)
    assert REFUSED[command] in str(refusal.value)


def test_the_ledger_names_the_capacity_that_is_used():
    notes = "\n".join(read("note_orders.csv fleet=note_fleet.csv")[0].notes)
    assert "capacity = 'capacity_kg'" in notes


def test_each_cell_of_a_matrix_is_read_once(monkeypatch):
    from gpufvrp.files.reading.tables.matrices.matrix_table import LegReader

    rows, read_row = [], LegReader.row
    monkeypatch.setattr(
        LegReader, "row", lambda self, cells: rows.append(cells) or read_row(self, cells)
    )
    instance, _ = read("slow_orders.csv distances=slow_matrix.xlsx depot=depot capacity=50")
    assert (sum(map(len, rows)), instance.distances[1, [2, 6]].tolist()) == (36, [9.9411, 0])
