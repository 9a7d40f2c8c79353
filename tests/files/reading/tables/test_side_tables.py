"""Road matrices and histories."""

import json

import numpy as np
import pytest

import gpufvrp
from gpufvrp import InfeasibleError, InputError
from tests.files.lists import FAULTS, book, heard, quietly

STOPS = FAULTS / "three-stops.csv"
NAMES = ["depot", "Alder", "Birch", "Cedar"]
KM = np.array([[0, 5.2, 4.1, 6.6], [5.2, 0, 6.7, 11], [4.1, 6.7, 0, 9.5], [6.6, 11, 9.5, 0]])
ONE_WAY = KM + np.triu(np.ones((4, 4)), 1)


@pytest.mark.parametrize("name", ["master-matrix.csv", "triangle.csv", "pairs.csv", "ors-km.json"])
def test_real_matrices(name):
    assert quietly(STOPS, distances=FAULTS / f"three-stops-{name}").distances == pytest.approx(KM)


@pytest.mark.parametrize(
    "text",
    [
        "x,depot,Alder,Birch,Cedar\ndepot,,5.2,4.1,6.6\nAlder,,,6.7,11\nBirch,,,,9.5\nCedar,,,,\n",
        ",depot,Alder,Birch,Cedar\ndepot\nAlder,5.2\nBirch,4.1,6.7\nCedar,6.6,11,9.5\n",
        ",depot,Alder,Birch\nAlder,5.2\nBirch,4.1,6.7\nCedar,6.6,11,9.5\n",
        "depot,0\nAlder,5.2,0\nBirch,4.1,6.7,0\nCedar,6.6,11,9.5,0\n",
        "depot,0,5.2,4.1,6.6\nAlder,0,6.7,11\nBirch,0,9.5\nCedar,0\n",
        "0\n5.2,0\n4.1,6.7,0\n6.6,11,9.5,0\n",
        "5.2\n4.1,6.7\n6.6,11,9.5\n",
        "0,5.2,4.1,6.6\n,0,6.7,11\n,,0,9.5\n,,,0\n",
        "5.2,4.1,6.6\n6.7,11\n9.5\n",
        "0 5.2 4.1 6.6\n5.2 0 6.7  11\n4.1 6.7 0 9.5\n6.6  11 9.5 0\n",
        "Von;Nach;Entfernung\nAlder;depot;5,2\ndepot;Birch;4,1\ndepot;Cedar;6,6\nAlder;Birch;6,7\n"
        "Alder;Cedar;11\nBirch;Cedar;9,5\nBirch;Elm;1\n",
        "depot,Alder,5.2\ndepot,Birch,4.1\ndepot,Cedar,6.6\nAlder,Birch,6.7\nAlder,Cedar,11\n"
        "Birch,Cedar,9.5\n",
        json.dumps(KM.tolist()),
        ",depot,Alder,Birch,Cedar\n,-,-,-,-\ndepot,0\nAlder,5.2\nBirch,4.1,6.7\nCedar,6.6,11,9.5\n",
        ",depot,Alder,Birch,Cedar\n,km,km,km,km\ndepot,0\nAlder,5.2\nBirch,4.1,6.7\nCedar,6.6,11,9.5",
        "Cedar,Birch,Alder,depot,\n6.6,4.1,5.2,0,depot\n11,6.7,0,5.2,Alder\n9.5,0,6.7,4.1,Birch\n"
        "0,9.5,11,6.6,Cedar\n",
    ],
    ids=range(16),
)
def test_symmetric_layouts(file, text):
    assert quietly(STOPS, distances=file("m.txt", text)).distances.tolist() == KM.tolist()


def written(labels, down, across, corner=""):
    """`ONE_WAY` with a fifth place that is not in today's list."""
    values = np.pad(ONE_WAY, (0, 1), constant_values=3)
    rows = [[labels[i], *(values[i, j] * (i != j) for j in across)] for i in down]
    return [[*corner.split("|"), *(labels[j] for j in across)], *rows]


@pytest.mark.parametrize("labels", [[*NAMES, "Elm"], [0, 1, 2, 3, 4], [70, 11, 5, 8, 9]])
@pytest.mark.parametrize("corner", ["", "from/to", "id"])
@pytest.mark.parametrize(
    ("down", "across"),
    [(range(4), range(4)), ([4, 2, 0, 3, 1], [1, 4, 3, 2, 0]), ([3, 2, 1, 0], range(5))],
)
def test_labels_in_any_order_with_other_places(file, labels, corner, down, across):
    text = STOPS.read_text()
    for name, label in zip(NAMES, labels, strict=False):
        text = text.replace(name, str(label))
    rows = written(labels, down, across, corner)
    for matrix in ("".join(",".join(map(str, row)) + "\n" for row in rows), book(km=rows)):
        instance = quietly(file("a.csv", text), distances=file("m", matrix), depot=labels[0])
        assert instance.distances.tolist() == ONE_WAY.tolist()


def test_the_depot_may_be_in_the_matrix_alone_and_orders_may_share_a_label(file):
    orders = file("a.csv", "Order,Customer,Demand\nS1,Birch,1\nS2,Alder,2\nS3,Birch,3\n")
    matrix = file("m.csv", ",Alder,Works,Birch\nAlder,0,31,62\nWorks,31,0,33\nBirch,62,33,0\n")
    instance = quietly(orders, distances=matrix, depot="Works")
    assert instance.ids == ["Works", "S1", "S2", "S3"]
    assert instance.distances[:2].tolist() == [[0, 33, 31, 33], [33, 0, 62, 0]]


def test_a_matrix_without_labels_needs_to_know_where_the_depot_stood(file):
    lines = STOPS.read_text().splitlines(True)
    orders = file("a.csv", "".join(lines[k] for k in (0, 2, 1, 3, 4)))
    matrix = file("m.json", json.dumps(ONE_WAY[np.ix_([1, 0, 2, 3], [1, 0, 2, 3])].tolist()))
    with pytest.raises(InputError, match=r"instance\.matrix_order=file"):
        heard(orders, distances=matrix)
    assert (quietly(orders, distances=matrix, matrix_order="file").distances == ONE_WAY).all()


def test_rows_for_each_leg_may_give_times_too(file):
    legs = [(i, j) for i in range(4) for j in range(4)]
    text = "origin_id,destination_id,distance_m,duration_s\n" + "".join(
        f"{NAMES[i]},{NAMES[j]},{ONE_WAY[i, j] * 1000:.0f},{ONE_WAY[i, j] * 120:.0f}\n"
        for i, j in legs
    )
    instance = quietly(STOPS, distances=file("m.csv", text))
    assert instance.distances == pytest.approx(ONE_WAY)
    assert instance.travel_times == pytest.approx(2 * ONE_WAY)


def test_units_are_checked_against_the_places(file):
    metres, seconds = (FAULTS / f"three-stops-{unit}.csv" for unit in ("metres", "seconds"))
    assert "instance.units.distances=m " in heard(STOPS, distances=metres)[1]
    assert "instance.units.travel_times=s " in heard(STOPS, travel_times=seconds)[1]
    units = {"distances": "m", "travel_times": "s"}
    instance = quietly(STOPS, distances=metres, travel_times=seconds, units=units)
    assert (instance.distances[0, 1], instance.travel_times[0, 1]) == (5.2, 8)
    miles = file("m.json", json.dumps((KM / 1.609344).tolist()))
    assert "instance.units.distances=mi " in heard(STOPS, distances=miles)[1]
    assert quietly(STOPS, distances=miles, units={"distances": "mi"}).distances == pytest.approx(KM)
    instance, said = heard(FAULTS / "base.csv", distances=FAULTS / "m-metres.csv")
    assert (instance.distances[0, 1], "read as m" in said) == (3.1, True)


def test_zeros_between_distinct_places():
    zeros = FAULTS / "three-stops-zero-no-road.csv"
    assert "'Alder' and 'Cedar' are distinct places" in heard(STOPS, distances=zeros)[1]
    assert quietly(STOPS, distances=zeros, zero_legs="free").distances[1, 3] == 0
    closed = quietly(STOPS, distances=zeros, zero_legs="closed")
    assert not gpufvrp.evaluate(closed, [[1, 3, 2]]).feasible
    instance, said = heard(FAULTS / "base.csv", distances=FAULTS / "m-tri0.csv")
    assert (instance.distances[0].tolist(), "read as a triangle" in said) == ([0, 3, 5], True)


def test_a_leg_without_a_road_breaks_a_plan():
    instance, said = heard(STOPS, distances=FAULTS / "three-stops-osrm-null.json")
    assert "no road from 'Alder' to 'Cedar'" in said
    assert gpufvrp.evaluate(instance, [[2, 1, 3]]).violations == [
        "route 1: no_road: from Alder to Cedar"
    ]
    assert gpufvrp.evaluate(instance, [[3, 1, 2]]).cost.total == pytest.approx(28.4)


def test_a_place_that_no_road_reaches_is_named(file):
    text = ",depot,Alder,Birch,Cedar\ndepot,0,5,4,\nAlder,5,0,7,n/a\nBirch,4,7,0,\nCedar,7,11,9,0\n"
    instance, _ = heard(STOPS, distances=file("m.csv", text))
    with pytest.raises(InfeasibleError, match=r"from the depot to customer 3 \('Cedar'\)"):
        gpufvrp.solve(instance, iterations=0)


def test_a_router_s_rounding_error_below_zero_is_zero(file):
    reply = {"code": "Ok", "distances": [[0, 5, 5], [5, 0, -0.1], [5, 0, 0]]}
    orders = file("a.csv", "id,demand\ndepot,0\nA,1\nB,1\n")
    assert quietly(orders, distances=file("m.json", json.dumps(reply))).distances[1, 2] == 0


DAYS = [[0, 0], [10, 14], [20, 22]]


@pytest.mark.parametrize(
    "text",
    [
        (FAULTS / "h-total.csv").read_text(),
        "Customer,Date,Qty\nA,1,10\nB,1,20\nTotal,1,30\nA,2,14\nB,2,22\n,2,36\n,,66\n",
        "Customer,Date,Qty\nA,1,10\nA,2,14\nA Total,,24\nB,1,20\nB,2,22\nB,Total,42\n",
        "Cliente;Fecha;Cantidad\nA;01/12/2026;10 kg\nB;2026-12-01;20 kg\nA;2/12/2026 9:00;14 kg\n"
        "B;02.12.2026;22 kg\nA;13/12/2026;0\n",
        "Customer,2026-12-01,2026-12-02,Total\nA,10,14,24\nB,20,22,42\nTotal,30,36,66\n",
        "Date,B,A,Sum\nMon,20,10,30\nTue,22,14,36\n",
    ],
    ids=range(6),
)
def test_histories_in_other_layouts(file, text):
    instance = quietly(FAULTS / "base.csv", history=file("h.csv", text), columns={"demand": "none"})
    assert instance.demands.scenarios[:, :2].tolist() == DAYS
    assert not instance.demands.scenarios[:, 2:].any()


def test_a_history_with_money_in_it_asks():
    with pytest.raises(InputError, match=r"could each be amount; set instance.columns.amount"):
        heard(FAULTS / "base.csv", history=FAULTS / "h-money.csv")
    instance = quietly(
        FAULTS / "base.csv",
        history=FAULTS / "h-money.csv",
        columns={"amount": "weight", "demand": "none"},
    )
    assert instance.demands.scenarios.tolist() == DAYS


def test_gaps_in_a_history():
    history = FAULTS / "three-stops-history-gap.csv"
    instance, said = heard(STOPS, history=history)
    assert (instance.demands.scenarios[2].tolist(), "instance.gaps" in said) == ([0, 11], True)
    for gaps, birch in (("zero", [0, 11]), ("mean", [11, 11]), ("skip", [11])):
        assert (
            quietly(STOPS, history=history, gaps=gaps, columns={"demand": "none"})
            .demands.scenarios[2]
            .tolist()
            == birch
        )


def test_rows_that_do_not_line_up_with_the_columns_are_refused(file):
    matrix = "".join(",".join(map(str, row)) + "\n" for row in KM[::-1])
    with pytest.raises(InputError, match="zeros off the diagonal"):
        heard(STOPS, distances=file("m.csv", matrix))
