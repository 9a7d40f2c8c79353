import json
import math

import pytest

import gpufvrp
from gpufvrp.problem.working_day import Break
from tests.files.lists import FAULTS, heard, quietly, table

SHIPMENTS = """Order;Pickup lat;Pickup lon;Delivery lat;Delivery lon;kg;Pickup from;Pickup until
A1;50,15;8,70;50,20;8,55;10;8:00;10:00
A3;;;50,11;8,52;5;;
"""


def test_a_pickup_column(file):
    instance = quietly(file("a.csv", table("Pickup", "", "5", "")))
    assert (instance.demands.mean.tolist(), instance.pickups.tolist()) == ([0, 10, 10], [0, 5, 0])


def test_rows_whose_type_is_pickup(file):
    instance = quietly(file("a.csv", table("Type", "depot", "Delivery", "Pickup")))
    assert (instance.demands.mean.tolist(), instance.pickups.tolist()) == ([0, 10, 0], [0, 0, 10])


def test_from_and_to_on_one_row(file):
    instance = quietly(file("a.csv", SHIPMENTS), depot=[50.1, 8.6])
    (source,) = instance.deliver_to.nonzero()[0]
    ends = [source, instance.deliver_to[source]]
    assert instance.lat_lon[ends].tolist() == [[50.15, 8.7], [50.2, 8.55]]
    assert (instance.pickups[source], instance.windows_of(source)) == (10, [(480, 600)])
    assert (instance.customers, instance.demands.mean.sum()) == (3, 5)


@pytest.mark.parametrize(
    ("headings", "depot", "cells"),
    [
        ("Window", "7:00-19:00", '"8-12, 14-18"'),
        ("Window", "7:00-19:00", "8-12 and 2-6"),
        ("From 1,To 1,From 2,To 2", "7:00,19:00,,", "8:00,12:00,14:00,18:00"),
    ],
)
def test_several_windows(headings, depot, cells, file):
    instance = heard(file("a.csv", table(headings, depot, cells)))[0]
    assert instance.windows_of(1) == [(480, 720), (840, 1080)]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("Break (min),Break from,Break until", "30,11:30,13:30"), ("Lunch", '"30 min, 11:30-13:30"')],
)
def test_a_break_and_a_speed_in_the_vehicles_table(headings, cells, file):
    vans = file("vans.csv", f"Van,Capacity,Speed (km/h),{headings}\nV1,100,30,{cells}\nV2,100,60\n")
    orders = file("a.csv", table("Window", "7:00-19:00", "8:00-12:00"))
    instance = gpufvrp.read(orders, fleet=str(vans))
    assert [kind.breaks for kind in instance.fleet] == [(Break(30, 690, 810),), ()]
    assert [instance.speed * kind.speed_factor for kind in instance.fleet] == [30, 60]


def test_rush_hours_and_breaks_as_settings(file):
    orders = file("a.csv", table("Window", "7:00-19:00", "8:00-12:00"))
    hours = file("rush.csv", "From,To,Factor\n7:30,9:30,1.6\n16:00,18:30,+50%\n")
    for traffic in (str(hours), "[[7:30,1.6],[9:30,1],[16:00,1.5],[18:30,1]]"):
        instance = quietly(orders, traffic=traffic, breaks="[{duration:30,window:[11:30,13:30]}]")
        assert instance.traffic.tolist() == [[450, 1.6], [570, 1], [960, 1.5], [1110, 1]]
        assert instance.fleet[0].breaks == (Break(30, 690, 810),)


def test_an_order_that_no_vehicle_carries_is_split(file):
    path = file("a.csv", "id,x,y,demand\ndepot,0,0,0\nbig,1,1,250\nsmall,2,2,5\n")
    with pytest.raises(gpufvrp.InfeasibleError, match="split_orders"):
        gpufvrp.solve(quietly(path, capacity=100))
    loads = quietly(path, capacity=100, split_orders=True).demands.mean
    assert (len(loads), loads.sum(), loads.max() <= 100) == (5, pytest.approx(255), True)


def test_a_list_of_visits_needs_no_amounts(file):
    instance = heard(file("a.csv", "name,x,y\ndepot,0,0\nA,3,0\nB,3,4\n"), capacity=None)[0]
    plan = gpufvrp.evaluate(instance, [[1, 2]])
    assert (plan.feasible, plan.cost.total) == (True, 12)


def day(*customers, **more):
    stops = [{"id": "abc"[k], "x": 10 * k + 10, "y": 0} | own for k, own in enumerate(customers)]
    depot = {"format": "gpufvrp-instance/3", "depot": {"x": 0, "y": 0}, "customers": stops}
    return json.dumps(depot | (more or {"capacity": 9}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (day({"pickup": 1, "deliver_to": "a"}), "names the stop itself"),
        (day({"pickup": 1, "deliver_to": "z"}), "no customer has that id"),
        (day({"pickup": 1, "deliver_to": "b"}, {"pickup": 1, "deliver_to": "c"}, {}), "of its own"),
        (day({"demand": 1, "windows": [[0, 9], [5, 20]]}), "overlap"),
        (day({"demand": 1}, capacity=9, traffic=[[9, 2], [5, 1]]), "must rise"),
    ],
    ids=range(5),
)
def test_bad_input_gets_one_message(text, message, file):
    with pytest.raises(gpufvrp.InputError, match=f"day.json.*{message}"):
        gpufvrp.read(file("day.json", text))


LATE = day({"pickup": 1, "deliver_to": "b", "window": [50, 60]}, {"window": [0, 55]})
REST = {"duration": 30, "window": [200, 220], "always": True}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LATE, r"\bb\b.*\ba\b|\ba\b.*\bb\b"),
        (day({"demand": 1}, fleet=[{"capacity": 9, "shift": [0, 100], "breaks": [REST]}]), "break"),
    ],
    ids=range(2),
)
def test_where_there_is_no_plan_the_rule_is_named(text, message, file):
    with pytest.raises((gpufvrp.InfeasibleError, gpufvrp.InputError), match=message):
        gpufvrp.solve(gpufvrp.read(file("day.json", text)))


@pytest.mark.parametrize(
    ("heading", "cells", "ids", "latest"),
    [
        ("Ship to", ["Ann", "Bob"], ["Ann", "Bob"], math.inf),
        ("Ship to number", ["100", "200"], ["100", "200"], math.inf),
        ("Delivery", ["1001", "1005"], ["1001", "1005"], math.inf),
        ("Deliver to", ["9:00", ""], ["1", "2"], 540),
    ],
)
@pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning")
def test_a_heading_like_a_shipments_keeps_its_usual_meaning(file, heading, cells, ids, latest):
    rows = f"x,y,demand,{heading}\n0,0,0,\n1,2,3,{cells[0]}\n4,5,6,{cells[1]}\n"
    instance = gpufvrp.read(file("orders.csv", rows), capacity=9, depot=[0, 0])
    assert (instance.ids[1:], instance.windows[1, 2]) == (ids, latest)
    assert not instance.deliver_to.any()


def test_opening_hours_are_whole_windows(file):
    rows = 'id,lat,lon,kg,Opening hours\ndepot,60,24,,7-18\na,60.1,24,5,"8-12, 14-17"\n'
    instance = gpufvrp.read(file("orders.csv", rows), capacity=9)
    assert list(map(tuple, instance.windows_of(1))) == [(480, 720), (840, 1020)]


def test_a_table_of_no_rush_hours_is_refused(file):
    orders, empty = file("a.csv", "id,x,y\ndepot,0,0\na,1,1\n"), file("b.csv", "From,To,Factor\n")
    with pytest.raises(gpufvrp.InputError, match=r"b\.csv: the table lists no rush hours"):
        gpufvrp.read(orders, traffic=empty)


def test_an_order_is_cut_for_the_fleet_that_there_is():
    fleet = FAULTS / "split-mixed-fleet.csv"
    instance = quietly(FAULTS / "split-mixed.csv", capacity=None, fleet=fleet, split_orders=True)
    assert instance.demands.mean[1:].tolist() == [2000, 1000, 1000, 1000, 300]
