import pytest

import gpufvrp
from tests.conftest import ROOT

LI_LIM = "25\t10\t1\n0 0 0 0 0 99 0 0 0\n1 3 0 -7 0 50 2 2 0\n2 1 1 7 5 20 2 0 1\n"
SARTORI = """NAME: three
TYPE: PDPTW
SIZE: 3
CAPACITY: 10
NODES
0 41.39 2.12 0 0 99 0 0 0
1 41.40 2.13 -7 0 50 2 2 0
2 41.41 2.11 7 5 20 2 0 1
EDGES
0 1 2
3 0 4
5 6 0
EOF
"""
VRPSPD = """NAME : three
TYPE : VRPSPD
DIMENSION : 3
CAPACITY : 10
EDGE_WEIGHT_TYPE : EXACT_2D
NODE_COORD_SECTION
1 0 0
2 3 0
3 1 1
PICKUP_AND_DELIVERY_SECTION
1 0 0 10000000 0 0 0
2 0 0 10000000 0 8 1
3 0 0 10000000 0 2 9
DEPOT_SECTION
1
-1
EOF
"""
ROUND = 2**0.5 + 5**0.5 + 3


@pytest.mark.parametrize(("text", "length"), [(LI_LIM, ROUND), (SARTORI, 2 + 6 + 3)])
def test_a_shipment_is_collected_before_it_is_left(file, text, length):
    instance = gpufvrp.read(file("a.txt", text.replace("\n", "\r\n")))
    plan = gpufvrp.evaluate(instance, [[2, 1]])
    assert (plan.feasible, plan.cost.total) == (True, pytest.approx(length))
    assert (plan.details[0].aboard, plan.details[0].schedule[0].start) == ([7, 0], 5)
    assert not gpufvrp.evaluate(instance, [[1, 2]]).feasible


def test_stops_that_disagree_about_their_shipment_are_refused(file):
    with pytest.raises(gpufvrp.InputError, match="line 3: stops 1 and 2 disagree"):
        gpufvrp.read(file("a.txt", LI_LIM.replace("-7", "-6")))


def test_the_pickup_stands_before_the_delivery_in_lkhs_files(file):
    instance = gpufvrp.read(file("a.vrpspd", VRPSPD))
    plan = gpufvrp.evaluate(instance, [[2, 1]])
    assert (plan.feasible, plan.details[0].aboard) == (True, [3, 10])
    assert plan.cost.total == pytest.approx(ROUND)
    assert not gpufvrp.evaluate(instance, [[1, 2]]).feasible


def test_an_instance_and_a_solution_of_format_3_still_open():
    folder = ROOT / "tests/data/format-3"
    plan = gpufvrp.evaluate(gpufvrp.read(folder / "instance.json"), folder / "solution.json")
    (route,) = plan.details
    assert (plan.feasible, plan.cost.total, route.aboard) == (True, 60, [3, 0])
    assert [stop.start for stop in route.schedule] == [15, 100]
    assert (route.breaks[0].after, route.breaks[0].start) == (1, 40)
