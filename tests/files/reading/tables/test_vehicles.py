import json
import math

import pytest

import gpufvrp
from gpufvrp import InputError
from gpufvrp.problem.fleet import Vehicle
from tests.files.lists import INF, book, windows
from tests.files.lists import heard as heard_with_capacity


def heard(path, **overrides):
    return heard_with_capacity(path, capacity=None, **overrides)


def quietly(path, **overrides):
    instance, said = heard_with_capacity(path, **{"capacity": None} | overrides)
    assert said == ""
    return instance


DIALECT = """NAME: two
TYPE: MDVRPTW
EDGE_WEIGHT_TYPE: EUC_2D
DIMENSION: 5
VEHICLES: 3
VEHICLES_MAX_DURATION: 450
NODE_COORD_SECTION
1 0 0
2 10 0
3 1 1
4 11 1
5 10 2
DEMAND_SECTION
1 0
2 0
3 4
4 5
5 6
CAPACITY_SECTION
1 10
2 10
3 6
VEHICLES_FIXED_COST_SECTION
1 7
2 7
3 2
VEHICLES_DEPOT_SECTION
1 1
2 1
3 2
VEHICLES_RELOAD_DEPOT_SECTION
1
2
3 2
VEHICLES_ALLOWED_CLIENTS_SECTION
1 3
2 3 4
3 4 5
PRIZE_SECTION
1 0
2 0
3 50
4 60
5 70
DEPOT_SECTION
1
2
EOF
"""


def test_pyvrp_s_dialect_and_its_plans(file, tmp_path):
    instance = quietly(file("a.vrp", DIALECT))
    sol = "Route #1:\nRoute #2: 2\nRoute #3: 3 1 4\n"
    plan = gpufvrp.evaluate(instance, file("a.sol", sol))
    assert (plan.routes, [route.vehicle for route in plan.details]) == (
        [[1], [2, 0, 3]],
        ["2", "3"],
    )
    assert (plan.feasible, plan.cost.total) == (True, pytest.approx(9 + 4 * math.sqrt(2) + 4))
    gpufvrp.write(plan, tmp_path / "b.sol")
    assert (tmp_path / "b.sol").read_text().startswith(sol)
    wrong = gpufvrp.evaluate(instance, file("c.sol", "Route #1: 2 3\n"))
    assert wrong.violations == ["route 1: skills: vehicle '1' may not serve customer 4"]
    assert (wrong.unserved, wrong.cost.prizes) == ([3], 70)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 2\nVEHICLES_ALLOWED", "3 1\nVEHICLES_ALLOWED", "vehicle 3 reloads at another depot"),
        ("3 6\nVEHICLES_FIXED", "VEHICLES_FIXED", "CAPACITY_SECTION has 2 rows, but VEHICLES is 3"),
        ("3 4 5\n", "3 4 9\n", "names 9, which is no node"),
        ("PRIZE_SECTION", "BACKHAUL_SECTION", "backhauls"),
    ],
)
def test_faults_in_the_dialect(file, old, new, message):
    with pytest.raises(InputError, match=message):
        heard(file("a.vrp", DIALECT.replace(old, new)))


def test_open_routes_are_not_rounded(file):
    text = "TYPE: OVRP\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n"
    instance = quietly(file("a.vrp", text + "DEMAND_SECTION\n1 0\n2 1\n"))
    assert gpufvrp.evaluate(instance, [[1]]).cost.total == pytest.approx(math.sqrt(2))


@pytest.mark.parametrize("timed", [False, True])
def test_cordeau_s_files_and_plans(file, timed):
    nodes = ["1 1 1 5 4 1 2 1 2", "2 11 1 5 4 1 2 1 2", "3 0 0 0 0 0 0", "4 10 0 0 0 0 0"]
    rows = [f"{6 if timed else 2} 2 2 2", "30 8", "0 9", *(n + " 0 99" * timed for n in nodes)]
    instance = quietly(file("p01", "\r\n".join(rows)))
    assert [(v.capacity, v.max_duration) for v in instance.fleet] == [(8, 30)] * 2 + [(9, INF)] * 2
    plan = gpufvrp.evaluate(
        instance, file("p01.res", "5.66\n1 1 7.8 4 0 1 0\n2 1 7.8 4 0(0) 2(1.4) 0(7.8)\n")
    )
    assert (plan.cost.total, [r.vehicle for r in plan.details]) == (
        pytest.approx(4 * math.sqrt(2)),
        ["1", "3"],
    )


DOCUMENT = {
    "format": "gpufvrp-instance/2",
    "depots": [{"id": "North"}, {"id": "South"}],
    "fleet": [{"id": "van", "capacity": 9, "depot": "North", "end": "South"}],
    "customers": [{"demand": 1}],
    "distances": [[0, 1, 2], [3, 0, 4], [5, 6, 0]],
}


def test_matrices_list_the_depots_first(file):
    instance = quietly(file("a.json", json.dumps(DOCUMENT)))
    assert (instance.ids, gpufvrp.evaluate(instance, [[1]]).cost.total) == (
        ["North", "1", "South"],
        8,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": 3}, "either a fleet, or capacity"),
        (
            {"fleet": [{"id": "a", "capacity": 1, "depot": "West"}]},
            "vehicle 'a': depot must be one of North",
        ),
        ({"fleet": [{"id": 1, "capacity": 1}] * 2}, "the same id"),
        ({"customers": [{"demand": 1, "needs": "cold"}]}, "customer 1: needs must be a list"),
    ],
)
def test_faults_in_json(file, change, message):
    with pytest.raises(InputError, match=message):
        heard(file("a.json", json.dumps(DOCUMENT | change)))


ORDERS = """Order,Lat,Lon,Weight (kg),Pallets,From,To,Needs,Release time,Penalty
A,53.80,-1.51,100,1,9:00,11:00,Cold,7:30,
B,53.81,-1.52,200,2,,,,,£80
"""
DEPOTS = """Depot,Lat,Lon,Opens,Closes,Reload time (min)
North,53.9,-1.5,6:00,18:00,20
South,53.7,-1.5,,,
"""
VAN = Vehicle(
    900,
    "Van",
    4,
    (("pallets", 3),),
    0,
    0,
    80,
    0.5,
    0.4,
    (420, 900),
    450,
    200,
    frozenset(["cold"]),
    2,
)


@pytest.mark.parametrize(
    "table",
    [
        "id,count,capacity,pallets,depot,fixed_cost,distance_cost,"
        "time_cost (per min),shift start,shift end,"
        "max_duration,max_distance,skills,trips\nVan,4,900,3,North,80,0.5,"
        "0.4,7:00,15:00,450,200,cold,2\n",
        "Our vans\n\nVehicle type,Number,Payload (t),Pallet spaces,"
        "Start depot,Cost per day,Cost per km,Cost per hour,"
        "Shift,Max hours,Range (km),Equipment,Max trips\nVan,4,0.9,3,north,"
        "£80,£0.50,£24,7am-3pm,7.5,200 km,Cold,2\nTotal,4\n",
        "Fahrzeug;Anzahl;Nutzlast (kg);Paletten;Lager;Fixkosten;"
        "Kosten pro km;Kosten pro Stunde;Schichtbeginn;"
        "Schichtende;Max. Arbeitszeit;Reichweite;Ausstattung;Touren\nVan;4;"
        "900;3;North;80;0,5;24;07:00;15:00;7:30;200;cold;2\n",
        "Name,Quantity,Max weight,Max pallets,Start,Fixed cost,Cost/km,"
        "Hourly rate,Start time,End time,Max duration (h),"
        "Range,Cold,Reloads\nVan,4,900,3,North,80,0.5,24,0700,1500,7.5,200,yes,1\n",
    ],
    ids=range(4),
)
def test_a_table_of_vehicles_in_other_words(file, table):
    instance, said = heard(
        file("a.csv", ORDERS), depots=file("d.csv", DEPOTS), fleet=file("f.csv", table)
    )
    assert said.endswith("no vehicle starts or ends at the depots ['South']")
    assert "\n" not in said
    assert instance.fleet == [VAN]
    assert (instance.ids, windows(instance)[::3]) == (
        ["North", "A", "B", "South"],
        [[360, 1080], [0, INF]],
    )
    assert (instance.demands.mean[1:3].tolist(), instance.loads["pallets"][1:3].tolist()) == (
        [100, 200],
        [1, 2],
    )
    assert (instance.needs[1:3], instance.releases[1], instance.prizes[2]) == (
        [{"cold"}, set()],
        450,
        80,
    )
    assert instance.reload_times[0] == 20


STOPS = "Name,Lat,Lon,Demand\nDepot,53.78,-1.5,\nA,53.8,-1.51,10\n"


def test_a_row_for_each_vehicle_with_its_own_start(file):
    fleet = (
        "Driver,Capacity,Start lat,Start lon,End,Available\n"
        "Ann,50,53.78,-1.5,,yes\nBo,60,53.9,-1.6,Depot,yes\nCy,70,53.9,-1.6,open,no\n"
    )
    instance = quietly(file("a.csv", STOPS), fleet=file("f.csv", fleet))
    assert instance.ids == ["Depot", "A", "Bo start"]
    kinds = [(v.id, v.count, v.depot, v.end) for v in instance.fleet]
    assert kinds == [("Ann", 1, 0, 0), ("Bo", 1, 2, 0), ("Cy", 0, 2, None)]


@pytest.mark.parametrize("nothing", ["", "n/a", "NaN"])
@pytest.mark.parametrize(("heading", "default"), [("Cost per km", 1), ("Cost per hour", 0)])
def test_a_rate_that_one_vehicle_lacks_is_warned_of(file, heading, default, nothing):
    fleet = file("f.csv", f"Vehicle,Capacity,{heading}\nVan,50,0.45\nLorry,90,{nothing}\n")
    _, said = heard(file("a.csv", STOPS), fleet=fleet)
    assert f"f.csv, line 3: '{heading}' is not given, so it is taken as {default};" in said


def test_the_fence_around_a_pasted_table_is_no_vehicle(file):
    fleet = file("f.csv", "```csv\nVehicle,Capacity\nVan,50\n```\n")
    assert [v.id for v in quietly(file("a.csv", STOPS), fleet=fleet).fleet] == ["Van"]


def test_all_in_one_workbook_with_orders_that_name_their_vehicles(file):
    sheets = {
        "Orders": [
            ["Name", "X", "Y", "Volume (l)", "Weight", "Vehicle type"],
            ["A", 1, 1, 500, 9, "van"],
            ["B", 2, 2, 80, 9],
        ],
        "Vans": [
            ["Plate", "Type", "Capacity (kg)", "Volume (m3)"],
            ["AB1", "Van", 90, 2],
            ["AB2", "Lorry", 900, 9],
        ],
        "Sites": [["Name", "X", "Y"], ["Works", 0, 0]],
    }
    instance = quietly(file("a.xlsx", book(**sheets)), fleet="Vans", depots="Sites")
    assert [dict(v.limits) for v in instance.fleet] == [{"volume": 2000}, {"volume": 9000}]
    assert [[needs <= v.skills for needs in instance.needs[1:]] for v in instance.fleet] == [
        [True, True],
        [False, True],
    ]


def test_several_depot_rows_each_get_vehicles(file):
    text = "Name,X,Y,Demand,Type\nN,0,9,0,depot\nS,0,0,0,depot\nA,0,8,1,shop\n"
    instance = quietly(file("a.csv", text), capacity=5, trips=2)
    assert [(v.id, v.depot, v.capacity, v.trips) for v in instance.fleet] == [
        ("N", 0, 5, 2),
        ("S", 2, 5, 2),
    ]


def test_settings_describe_a_uniform_fleet(file):
    settings = {"max_duration": 480, "trips": 3, "reload_time": 15, "open_routes": True}
    instance = quietly(file("a.csv", STOPS), capacity=9, vehicles=2, **settings)
    assert instance.fleet == [Vehicle(9, count=2, end=None, max_duration=480, trips=3)]
    assert instance.reload_times[0] == 15


@pytest.mark.parametrize("heading", ["Max pallets", "Max height"])
def test_a_rule_that_is_not_honoured_warns(file, heading):
    fleet = file("f.csv", f"Vehicle,Capacity,{heading},Colour\nVan,50,30,red\n")
    said = heard(file("a.csv", STOPS), fleet=fleet)[1]
    assert f"column {heading!r} looks like a rule" in said
    assert "Colour" not in said


def test_needs_without_a_fleet_warn(file):
    text = "Name,X,Y,Demand,Skills\nDepot,0,0,,\nA,1,1,1,cold\n"
    said = heard_with_capacity(file("a.csv", text))[1]
    assert "'Skills' says which vehicles may come" in said


def test_a_vehicle_s_unknown_depot_is_named(file):
    with pytest.raises(
        InputError, match=r"f.csv, line 2, column 'Depot': there is no depot 'West'"
    ):
        heard(file("a.csv", STOPS), fleet=file("f.csv", "Vehicle,Capacity,Depot\nVan,50,West\n"))
