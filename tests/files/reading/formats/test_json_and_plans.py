import json

import pytest

import gpufvrp
from gpufvrp import InputError
from gpufvrp.problem.validation import limits
from tests.conftest import ROOT
from tests.files.lists import heard

DOCUMENT = {
    "format": "gpufvrp-instance/1",
    "capacity": 8,
    "vehicles": 3,
    "depot": {"x": 0, "y": 0, "window": [0, 230]},
    "customers": [
        {"id": "Bäckerei", "x": 3, "y": 4, "demand": [1, 2.5, 4], "service": 10, "window": [6, 71]},
        {"x": 0, "y": 7, "demand": 3, "window": [30, 40, 43]},
        {"x": 1, "y": 1, "demand": {"poisson": 2}},
        {"x": 2, "y": 2, "demand": {"scenarios": [1, 0, 5]}},
    ],
}
TEXT = json.dumps(DOCUMENT, indent=1, ensure_ascii=False)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_field_is_read_in_any_unicode(file, encoding):
    instance = gpufvrp.read(file("monday.txt", TEXT.replace("\n", "\r\n").encode(encoding)))
    assert (instance.name, instance.capacity, instance.vehicles) == ("monday", 8, 3)
    assert instance.ids == ["depot", "Bäckerei", "2", "3", "4"]
    assert instance.demands.planning_loads(1).tolist() == [0, 4, 3, 2, 2]
    assert instance.distances[0, :3].tolist() == [0, 5, 7]
    assert instance.windows[2].tolist() == [30, 40, 43]


def test_overrides_replace_the_files_values(file):
    with pytest.warns(gpufvrp.InputWarning, match="leaves 3 uncertain demands"):
        instance = gpufvrp.read(
            file("a.json", TEXT), capacity=9, customers=2, spread=[0.2, 0.5], speed=2, depot=[3, 0]
        )
    assert (instance.capacity, instance.customers) == (9, 2)
    assert instance.demands.triangles[2] == pytest.approx([2.4, 3, 4.5])
    assert instance.travel(0.5)[0, 1] == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"service"',
            '"servise"',
            r"customer 1 \('Bäckerei'\): unknown key 'servise'; did you mean 'service'",
        ),
        ('"vehicles"', '"vehicle"', "unknown key 'vehicle'"),
        ('"demand": 3,', "", "customer 2: demand is missing"),
        ('"y": 7,', "", "customer 2: y is missing"),
        ('"capacity": 8,', "", "capacity is missing"),
        ('"capacity": 8,', '"capacity": 8, "capacity": 9,', "the key 'capacity' stands twice"),
        ('"capacity": 8,', '"capacity": NaN,', "capacity must be a number"),
        ('"capacity": 8,', '"capacity": 8', "line 4, column 2: not valid JSON"),
        ('"capacity": 8,', '"capacity": ' + "[" * 40, "nested deeper than the limit"),
        ("instance/1", "instance/5", "format is 'gpufvrp-instance/5', but this release reads"),
    ],
)
def test_a_fault_names_the_file_the_place_and_the_cause(file, old, new, message):
    with pytest.raises(InputError, match=rf"bad\.json: .*{message}"):
        gpufvrp.read(file("bad.json", TEXT.replace(old, new)))


def test_a_repeated_id_is_warned_of_at_one_place_too(file):
    twice = [{"id": "a", "x": 1, "y": 1, "demand": 5}] * 2
    document = {"format": "gpufvrp-instance/3", "capacity": 20, "depot": {"x": 0, "y": 0}}
    path = file("a.json", json.dumps(document | {"customers": twice}))
    assert "repeated ids ('a')" in heard(path)[1]


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as huge:
        huge.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        gpufvrp.read(tmp_path / "huge.json")


@pytest.mark.parametrize("name", ["plan.json", "plan.sol"])
def test_a_plan_comes_back_as_it_was_written(four, tmp_path, name):
    plan = gpufvrp.evaluate(four, [[1, 3], [4, 2]], gpufvrp.Model(vehicle_cost=7))
    gpufvrp.write(plan, tmp_path / name)
    again = gpufvrp.evaluate(four, tmp_path / name)
    assert again.routes == plan.routes
    assert again.model.vehicle_cost == (7 if name == "plan.json" else 0)


def test_other_solvers_plans_are_read(four, file):
    path = file(
        "theirs.sol", "Route #1:\t1\t3 \r\nRoute #2:\r\nroute 3 : 2 4\r\nCost: 30\r\nRoutes 2\r\n"
    )
    assert gpufvrp.evaluate(four, path).routes == [[1, 3], [2, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Route #1: 1 2 9", "route 1: there is no customer 9"),
        ("Route #1: 0 1 2 0", "routes leave the depot out"),
        ("Route #1: 1 2\nRoute #2: 3 x", "line 2: 'x' is not a number"),
        ("Route #1: 1 2\n3 4", "line 2: expected 'Route #1"),
        (TEXT, "format is 'gpufvrp-instance/1'"),
    ],
)
def test_a_bad_plan_is_refused(four, file, text, message):
    with pytest.raises(InputError, match=rf"plan\.sol: .*{message}"):
        gpufvrp.evaluate(four, file("plan.sol", text))


def test_a_solution_of_format_1_still_opens():
    plan = gpufvrp.evaluate(
        gpufvrp.read(ROOT / "examples/chen2013.json"), ROOT / "tests/data/format-1/solution.json"
    )
    assert plan.cost.total == pytest.approx(831.4)


def test_an_instance_and_a_solution_of_format_2_still_open():
    folder = ROOT / "tests/data/format-2"
    plan = gpufvrp.evaluate(gpufvrp.read(folder / "instance.json"), folder / "solution.json")
    assert (plan.feasible, plan.routes, plan.unserved) == (True, [[1, 0, 2]], [3])
    assert plan.details[0].vehicle == "van"
    assert plan.cost.total == pytest.approx(7 + 2 * 3 + 2 * 4 + 1)
