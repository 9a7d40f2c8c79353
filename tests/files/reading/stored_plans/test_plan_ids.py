import json

import pytest

import gpufvrp
from gpufvrp import InputError, InputWarning
from tests.files.lists import FAULTS, quietly

ROWS = {"A": "A,0,3,1", "B": "B,4,3,1", "C": "C,4,0,1", "D": "D,9,9,1"}


@pytest.fixture
def listed(file):
    def read(names):
        rows = "\n".join(ROWS[name] for name in names)
        return quietly(file(f"{names}.csv", f"id,x,y,demand\ndepot,0,0,0\n{rows}\n"))

    return read


@pytest.fixture
def stored(listed, tmp_path):
    gpufvrp.write(gpufvrp.evaluate(listed("ABC"), [[1, 2], [3]]), tmp_path / "plan.json")
    return tmp_path / "plan.json"


def ids(plan):
    return [route.ids for route in plan.details]


def test_a_released_plan_follows_its_customers_through_a_sorted_list():
    settings = {"capacity": 600, "speed": 25, "travel_factors": [0.9, 1, 1.4]}
    instance = quietly(FAULTS / "orders-sorted.csv", **settings)
    plan = gpufvrp.evaluate(instance, FAULTS / "monday.json")
    assert (plan.cost.total, plan.feasible) == (pytest.approx(137.2912805), True)


def test_files_and_plan_objects_are_matched_by_id(listed, stored):
    for plan in (stored, gpufvrp.evaluate(listed("ABC"), stored)):
        assert ids(gpufvrp.evaluate(listed("CAB"), plan)) == [["A", "B"], ["C"]]


@pytest.mark.parametrize("edited", ["routes", "ids", "fewer routes"])
def test_an_edit_of_only_the_routes_or_only_their_ids_is_refused(listed, stored, edited):
    document = json.loads(stored.read_text())
    if edited == "fewer routes":
        document["routes"].pop()
    else:
        (document["routes"][0] if edited == "routes" else document["details"][0]["ids"]).reverse()
    stored.write_text(json.dumps(document))
    with pytest.raises(gpufvrp.InputError, match=r"plan.json: route \d is .* by details\[\d\].ids"):
        gpufvrp.evaluate(listed("ABC"), stored)


@pytest.mark.parametrize("details", [None, [{"ids": ["C", "B"]}, {"ids": ["A"]}]])
def test_routes_that_were_edited_by_hand_count(listed, stored, details):
    edits = {"routes": [[3, 2], [1]], "details": details}
    stored.write_text(json.dumps(json.loads(stored.read_text()) | edits))
    assert ids(gpufvrp.evaluate(listed("CAB"), stored)) == [["C", "B"], ["A"]]


def test_ids_that_differ_are_named(listed, stored):
    with pytest.warns(InputWarning, match=r"not in the instance \(\['B'\]\).* lacks 1 \(\['D'\]\)"):
        plan = gpufvrp.evaluate(listed("DCA"), stored)
    assert (ids(plan), plan.violations) == ([["A"], ["C"]], ["D is not served"])
    with pytest.raises(InputError, match="none of its customers, such as 'A'"):
        gpufvrp.evaluate(listed("D"), stored)
