"""The routes behind the page: their guards, their bound, and what a restart keeps."""

import base64
import json
import time

import pytest
import urllib3

from benchmarks.serving import served
from gpufvrp.server import limits
from gpufvrp.server.planner.requests import day_job
from gpufvrp.server.planner.store import Store, StoreFull
from gpufvrp.settings.overrides import TABLES

pytestmark = pytest.mark.xdist_group("server")
TOKEN = {"Authorization": "Bearer sesame"}
ORDERS = b"id,x,y,demand\ndepot,0,0,\na,3,4,1\nb,6,8,1\nc,0,-1,1\n"


def day(name="orders.csv", content=ORDERS, **settings):
    files = [{"name": name, "data": base64.b64encode(content).decode()}]
    return {"files": files, "settings": {"instance.capacity": 9, "time_limit": 0.1} | settings}


def call(server, method, route, body=None, headers=TOKEN):
    given = {"json": body, "headers": dict(headers), "retries": False, "timeout": 300}
    return urllib3.request(method, server.url + route, **given)


def planned(server, request):
    """The last answer."""
    reply = call(server, "POST", "/plans", request)
    while reply.status < 300 and "view" not in reply.json():
        time.sleep(0.05)
        reply = call(server, "GET", f"/plans/{reply.json()['id']}")
    return reply


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    return tmp_path_factory.mktemp("plans")


@pytest.fixture(scope="module")
def server(plans):
    with served("threads=1", "token=sesame", f"output={plans}") as running:
        yield running


@pytest.fixture(scope="module")
def plan(server):
    return planned(server, day()).json()["id"]


def test_every_route_needs_the_token_and_refuses_other_origins(server, plan):
    paths = call(server, "GET", "/openapi.json").json()["paths"]
    routes = [(method.upper(), path) for path, methods in paths.items() for method in methods]
    assert ("DELETE", "/plans/{id_}") in routes
    for method, path in [*routes, ("GET", "/"), ("GET", "/static/main.js")]:
        route = path.format(id_=plan, name="stops.csv")
        foreign = [{"Origin": "http://example.invalid"}, {"Sec-Fetch-Site": "cross-site"}]
        offers = [{}, *(TOKEN | header for header in foreign)]
        assert [call(server, method, route, None, h).status for h in offers] == [401, 403, 403]


def test_no_request_names_a_file(server, plan, plans, file):
    secret = file("secret.csv", "Vehicle,Capacity\nHidden,5\n")
    for key in (*(f"instance.{table}" for table in (*TABLES, "roads")), "initial", "output"):
        assert (
            "Hidden" not in call(server, "POST", "/read", day(**{key: str(secret)})).data.decode()
        )
        assert planned(server, day(**{key: str(secret)})).status == 400
    for name in ("config.yaml", "input/orders.csv", "..%2F..%2Fsecret.csv", "drivers/../view.json"):
        assert call(server, "GET", f"/plans/{plan}/{name}").status == 404
    assert call(server, "DELETE", "/plans/%2E%2E").status == 404
    assert (
        call(server, "POST", "/edits", day() | {"earlier": f"../{plans.name}/{plan}"}).status == 404
    )
    made = planned(server, day("../../up.csv")).json()["id"]
    assert list(plans.parent.rglob("up.csv")) == [plans / made / "input/up.csv"]


def test_the_limits_hold(server):
    assert call(server, "POST", "/plans", day(time_limit=301)).status == 400
    many = ORDERS + b"".join(b"%d,%d,1,1\n" % (k, k) for k in range(limits.CUSTOMERS + 1))
    reply = planned(server, day(content=many))
    assert reply.status == 413, reply.json()


def test_an_edit_is_a_plan_of_its_own_with_every_file(server, plan):
    routes = [{"stops": [2, 3]}, {"stops": [1]}]
    edited = call(server, "POST", "/edits", day() | {"earlier": plan, "routes": routes}).json()
    assert edited["view"]["total"] == pytest.approx(10 + 117**0.5 + 1 + 10)
    assert call(server, "GET", f"/plans/{edited['id']}/drivers/route-2.html").status == 200
    assert call(server, "GET", f"/plans/{plan}/solution.json").json()["routes"] != [[2, 3], [1]]
    wrong = day() | {"earlier": plan, "routes": [{"stops": [9]}]}
    assert call(server, "POST", "/edits", wrong).status == 400


def test_a_full_store_refuses_and_deletes_nothing(plan, plans, monkeypatch):
    stored = Store(plans).ids()
    monkeypatch.setattr(limits, "STORED_PLANS", len(stored))
    with pytest.raises(StoreFull, match="delete some"):
        day_job("", Store(plans), json.dumps(day()).encode())
    assert Store(plans).ids() == stored


def test_a_search_that_is_killed_is_there_after_a_restart(server, plans):
    with served("threads=1", "token=sesame", f"output={plans}") as doomed:
        id_ = call(doomed, "POST", "/plans", day(time_limit=300)).json()["id"]
        while not (plans / id_ / "solution.sol").exists():
            assert call(doomed, "GET", f"/plans/{id_}").status == 200
            time.sleep(0.1)
        for process in [doomed.process, *doomed.process.children()]:
            process.kill()
    assert id_ in [stored["id"] for stored in call(server, "GET", "/plans").json()["plans"]]
    view = call(server, "GET", f"/plans/{id_}").json()["view"]
    assert view["total"] == pytest.approx(11 + 117**0.5)
