import numpy as np
import pytest
import vrplib

import gpufvrp
from gpufvrp import InputError

VRP = """NAME : small
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 2 3
3 10 0
4 7 7
DEMAND_SECTION
1 0
2 4
3 5
4 6
DEPOT_SECTION
1
-1
EOF
"""
SOLOMON = """TINY

VEHICLE
NUMBER     CAPACITY
  3         20

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0         0          0          0       100          0
    1      2         2         10          5        50          9
    2     10         0          7          0        60          9
"""
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("text", "kind", "rounded"), [(VRP, "vrplib", 4), (SOLOMON, "solomon", 2.8)]
)
def test_files_are_known_by_content_and_agree_with_the_vrplib_package(file, text, kind, rounded):
    path = file("instance.dat", text)
    ours, theirs = gpufvrp.read(path, rounding="none"), vrplib.read_instance(path, kind)
    assert ours.distances == pytest.approx(theirs["edge_weight"])
    assert ours.demands.mean == pytest.approx(theirs["demand"])
    assert (ours.name, ours.capacity, ours.vehicles) == (
        theirs["name"],
        theirs["capacity"],
        theirs.get("vehicles"),
    )
    assert gpufvrp.read(path).distances[0, 1] == rounded


def test_solomon_decimals_windows_and_the_first_customers(file):
    instance = gpufvrp.read(
        file("a.txt", SOLOMON.replace("10          5", "1.5          5")), customers=1
    )
    assert (instance.customers, instance.demands.mean[1], instance.service[1]) == (1, 1.5, 9)
    assert instance.windows[:, ::2].tolist() == [[0, 100], [5, 50]]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_matrix_layout(file, layout, weights):
    text = VRP.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}")
    text = text.replace("DEMAND_SECTION", f"EDGE_WEIGHT_SECTION\n{weights}\nDEMAND_SECTION")
    assert gpufvrp.read(file("a.vrp", text)).distances.tolist() == MATRIX
    moved = text.replace("1 0\n2 4\n3 5", "3 0\n1 5\n2 4").replace(
        "SECTION\n1\n-1", "SECTION\n3\n-1"
    )
    instance = gpufvrp.read(file("b.vrp", moved))
    assert (instance.ids, instance.demands.mean.tolist()) == (["3", "1", "2", "4"], [0, 5, 4, 6])
    assert instance.distances[0].tolist() == [0, 2, 4, 6]


@pytest.mark.parametrize(
    ("kind", "first", "second", "distance"),
    [
        ("CEIL_2D", "0 0", "1 1", 2),
        ("FLOOR_2D", "0 0", "2 3", 3),
        ("FLOOR_2D\nSCALE : 10", "0 0", "2 2", 2.8),
        ("EXACT_2D", "0 0", "1 1", np.sqrt(2)),
        ("MAN_2D", "0 0", "2.4 -3", 5),
        ("MAX_2D", "0 0", "2.4 -3", 3),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("MAN_3D", "0 0 0", "2 3 6", 11),
        ("MAX_3D", "0 0 0", "2 3 6", 6),
        # The first two cities of TSPLIB's att48 and burma14, with their published distances.
        ("ATT", "6734 1453", "2233 10", 1495),
        ("GEO", "16.47 96.10", "16.47 94.44", 153),
    ],
)
def test_every_distance_type(file, kind, first, second, distance):
    text = f"CAPACITY: 5\nEDGE_WEIGHT_TYPE: {kind}\n"
    text += f"NODE_COORD_SECTION\n0 {first}\n7 {second} Town\nDEMAND_SECTION\n0 0\n7 1\n"
    assert gpufvrp.read(file("a", text)).distances.tolist() == [[0, distance], [distance, 0]]


def test_distance_bounds_travel_plus_service(file):
    instance = gpufvrp.read(
        file("a.vrp", VRP.replace("CAPACITY", "DISTANCE : 25\nSERVICE_TIME : 3\nCAPACITY"))
    )
    assert gpufvrp.evaluate(instance, [[1, 3], [2]]).violations == [
        "route 1: depot_close: it is back at 26, 1 after the depot closes"
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n1\n-1", "\n1\n2\n-1", "depot '2': demand must be 0"),
        (": CVRP", ": PDPTW", "line 2: TYPE 'PDPTW' is not supported: it stands for back"),
        ("DEPOT_SECTION", "CAPACITY_SECTION\n1 5\nDEPOT_SECTION", "cannot both be given"),
        ("DEPOT_SECTION", "BACKHAUL_SECTION\n2\nDEPOT_SECTION", "backhauls"),
        (
            "DEPOT_SECTION",
            "DRAFT_LIMIT_SECTION\n1 0\nDEPOT_SECTION",
            "DRAFT_LIMIT_SECTION is not supported",
        ),
        ("EUC_2D", "XRAY1", "EDGE_WEIGHT_TYPE 'XRAY1' is not supported"),
        ("DIMENSION : 4", "DIMENSION : 5", "has 4 rows, but DIMENSION is 5"),
        ("DIMENSION : 4", "DIMENSION : 4000000000", "line 3: DIMENSION must be at most 100,001"),
        ("3 10 0", "3 1,5 0", "line 9: '1,5' is not a number"),
        ("4 6\n", "3 6\n", "line 15: node 3 stands twice"),
        ("4 6\n", "4 6 2\n", "line 15: expected 2 numbers"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(file, old, new, message):
    with pytest.raises(InputError, match=rf"a\.vrp: .*{message}"):
        gpufvrp.read(file("a.vrp", VRP.replace(old, new)))
