import json
import random
from pathlib import Path

import pytest

import gpufvrp
from benchmarks.day_peers import vroom_reply, vroom_verdict
from gpufvrp.files.vroom.reply import reply_to
from tests.cases import partly_slow
from tests.files.lists import FAULTS

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("day build"),
    pytest.mark.usefixtures("one_day_build"),
]
SMALL = {
    "vehicles": [
        {"id": 7, "start_index": 0, "end_index": 0, "capacity": [10], "time_window": [0, 9000]}
    ],
    "jobs": [{"id": 1, "location_index": 1, "delivery": [4]}],
    "matrices": {"car": {"durations": [[0, 300], [320, 0]]}},
}


def random_request(seed):
    rng = random.Random(seed)
    points = [complex(rng.randint(0, 900), rng.randint(0, 900)) for _ in range(14)]
    durations = [[round(abs(a - b)) for b in points] for a in points]
    begin, free = rng.choice([0, 1_800_000_000]), list(range(2, 14))
    has = {rule for rule in range(14) if rng.random() < 0.4}

    def task(number):
        opens = begin + rng.randint(0, 3000)
        windows = [[opens + 2500 * k, opens + 2500 * k + 900] for k in range(rng.randint(1, 2))]
        own = {
            "id": number,
            "location_index": rng.randint(1, 4) if 13 in has else free.pop(),
            "service": rng.choice([0, 200]),
        }
        own |= {"setup": 90} if 0 in has else {}
        return own | ({"time_windows": windows} if 1 in has else {})

    def order():
        skills = {"skills": [1] * (rng.random() < 0.3)} if 2 in has else {}
        return skills | ({"priority": rng.choice([0, 10, 50])} if 3 in has else {})

    def amounts():
        return [rng.randint(0, 5), rng.randint(0, 2)]

    jobs = [task(k) | order() | {"delivery": amounts(), "pickup": amounts()} for k in range(7)]
    shipments = [
        order() | {"pickup": task(k), "delivery": task(k), "amount": amounts()}
        for k in range(2 * (4 in has))
    ]
    vehicles = []
    for number in range(rng.randint(1, 3)):
        ends = rng.choice(
            [{"start_index": 0, "end_index": 1}, {"start_index": 1}, {"end_index": 0}]
        )
        rest = {"id": 1, "service": 600, "time_windows": [[begin + 1500, begin + 2500]]}
        extras = {
            5: {"breaks": [rest]},
            6: {"max_tasks": 4},
            7: {"max_travel_time": 1800},
            8: {"max_distance": 20_000},
            9: {"costs": {"fixed": 400, "per_hour": rng.choice([3600, 7200])}},
            10: {"costs": {"per_km": 200 * number, "per_task_hour": 3600 * number}},
            11: {"speed_factor": rng.choice([1, 0.5])},
        }
        own = {"id": number, "capacity": [12, 6], "skills": [1] * (number % 2)}
        own |= ends if 12 in has else {"start_index": 0, "end_index": 0}
        own |= {"time_window": [begin, begin + 9000]}
        vehicles.append(own | {k: v for rule in has & {*extras} for k, v in extras[rule].items()})
    metres = [[10 * time + 5 * (time % 7) for time in row] for row in durations]
    matrices = {"car": {"durations": durations, "distances": metres}}
    return {"vehicles": vehicles, "jobs": jobs, "shipments": shipments, "matrices": matrices}


@pytest.fixture
def answer(file):
    def reply(request, iterations=8):
        instance = gpufvrp.read(file("request.json", json.dumps(request)))
        plan = gpufvrp.solve(
            instance, iterations=iterations, settings={"population": 4, "steps": 600}
        )
        assert plan.feasible
        return json.loads(json.dumps(reply_to(instance, plan), allow_nan=False))

    return reply


@pytest.mark.parametrize("seed", partly_slow(range(40), 20))
def test_vroom_finds_our_reply_feasible_at_its_cost_and_no_better_one(seed, answer):
    request = random_request(seed)
    reply = answer(request)
    ours, theirs = reply["summary"], vroom_reply(request, 1)["summary"]
    verdict = vroom_verdict(request, reply)["summary"]
    assert verdict["violations"] == []
    keys = ("cost", "routes", "unassigned", "setup", "service", "duration", "priority")
    keys += ("delivery", "pickup", *{"distance"}.intersection(verdict))
    assert {key: ours[key] for key in keys} == {key: verdict[key] for key in keys}
    # VROOM rounds the cost of each route.
    assert (-ours["priority"], ours["unassigned"], ours["cost"] - 2) <= (
        -theirs["priority"],
        theirs["unassigned"],
        theirs["cost"],
    )


def test_a_reply_has_vrooms_own_steps(answer):
    request = SMALL | {"jobs": [SMALL["jobs"][0] | {"time_windows": [[900, 950]], "service": 60}]}
    request["jobs"] += [{"id": 2, "location_index": 1, "delivery": [11], "description": "large"}]
    ours, theirs = answer(request), vroom_reply(request, 1)
    assert ours["unassigned"] == theirs["unassigned"]
    assert ours["routes"] == theirs["routes"]


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        *[("setup-break", 1891), ("setup-speed", 2099), ("setup-travel-limit", 1891)],
        *[("setup-shipments", 1500), ("setup-narrow-windows", 800)],
        *[("stamps-job-opens-at-1", 3911), ("stamps-shift-from-0", 3911)],
        *[("key-top", 1264), ("key-job", 1264), ("key-vehicle", 1264), ("id-two-vehicles", 1264)],
        *[("breaks-out-of-order", 1264), ("breaks-five", 1264), ("steps-from-reply", 1264)],
        *[("planar-locations", 1264), ("../schedules/tight-shipments-100", 95943)],
    ],
)
def test_what_vroom_serves_is_served_for_no_more(name, cost, answer):
    """The costs are those of VROOM 1.15, but for the last, which is of a planted plan."""
    request = json.loads((FAULTS / f"vroom/{name}.json").read_text())
    summary = answer(request, 120 if "tight" in name else 8)["summary"]
    assert (summary["unassigned"], summary["cost"] <= cost) == (0, True)


def test_an_unknown_key_is_passed_over_with_one_warning(answer):
    with pytest.warns(gpufvrp.InputWarning, match=r"have no effect: \['meta', 'servise'\]"):
        reply = answer(SMALL | {"meta": 1, "jobs": [SMALL["jobs"][0] | {"servise": 60}]})
    assert reply["summary"]["service"] == 0


def test_solve_writes_the_reply_and_an_amount_may_be_a_triangle(cli):
    jobs = [{"id": 1, "location_index": 1, "delivery": [[0, 10, 20]]}]
    Path("request.json").write_text(json.dumps(SMALL | {"jobs": jobs}))
    assert cli("solve", "request.json", "iterations=2", "output=out").status == 0
    (route,) = json.loads(Path("out/vroom.json").read_text())["routes"]
    assert (route["cost"], route["refill_chance"]) == (620, pytest.approx(0.5, abs=1e-3))
    assert route["expected_refill_cost"] == pytest.approx(310, abs=1)


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("jobs", {"service_per_type": {"a": 1}}, "'service_per_type' cannot be honoured"),
        ("jobs", {"location_index": 2}, "job 1 has the index 2"),
        ("jobs", {"delivery": [1, 2]}, "length 2"),
        ("jobs", {"time_windows": [[5, 1]]}, r"jobs\[0\] \(id 1\)"),
        ("vehicles", {"breaks": [{"id": 1, "max_load": [0]}]}, "'max_load' cannot be honoured"),
        ("vehicles", {"profile": "bike"}, "bike"),
        ("vehicles", {"max_distance": 5}, "distances are missing"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(key, change, message, answer):
    with pytest.raises(gpufvrp.InputError, match=message):
        answer(SMALL | {key: [SMALL[key][0] | change]})
