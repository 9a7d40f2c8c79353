import base64
import json
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlencode

import pytest
import urllib3

import gpufvrp
from benchmarks.serving import is_answered_rightly, served
from gpufvrp.server import limits
from gpufvrp.server.requests import vroom_job
from tests.conftest import ROOT

pytestmark = pytest.mark.xdist_group("server")
TOWNS = json.loads((ROOT / "examples/towns-100.json").read_text())
QUICK = {"instance": TOWNS, "time_limit": 0.1}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served("threads=1", f"output={tmp_path_factory.mktemp('plans')}") as running:
        assert running.post("/solve", QUICK)[0] == 200
        yield running


def get(server, route, **headers):
    return urllib3.request("GET", server.url + route, headers=headers, retries=False)


def wait_for_queue(server, length):
    for _ in range(1200):
        if get(server, "/health").json()["queued"] == length:
            return
        time.sleep(0.05)
    pytest.fail(f"the queue never had {length} requests")


@contextmanager
def asking(server, body, route="/solve", stated=None):
    """A client that has sent its request, and then leaves."""
    host, content = server.url.removeprefix("http://"), json.dumps(body).encode()
    with socket.create_connection(("127.0.0.1", int(host.split(":")[1]))) as client:
        head = f"POST {route} HTTP/1.1\r\nHost: {host}\r\nContent-Length: {stated or len(content)}"
        client.sendall(f"{head}\r\n\r\n".encode() + content)
        yield client


def test_mixed_requests_each_get_their_own_answer(server):
    with ThreadPoolExecutor(8) as clients:
        assert all(clients.map(is_answered_rightly, [server] * 20, range(20)))


def test_a_solution_can_be_sent_back_as_a_start(server):
    first = server.post("/solve", QUICK | {"model": {"credibility": 0.9}})[1]
    status, second = server.post("/solve", QUICK | {"initial": first, "move_cost": 1e4})
    assert (status, second["model"]["credibility"]) == (200, 0.9)
    assert sorted(map(sorted, second["routes"])) == sorted(map(sorted, first["routes"]))


def test_the_routes_are_documented(server):
    paths = get(server, "/openapi.json").json()["paths"]
    manual = (
        (ROOT / "docs/server.md").read_text().replace("/ID", "/{id_}").replace("/FILE", "/{name}")
    )
    assert {*paths} == {*re.findall(r"`(?:GET|POST|PUT|DELETE) (/[^`?]+)", manual)} - {
        "/docs",
        "/openapi.json",
    }
    assert get(server, "/docs").status == 200
    text = get(server, "/openapi.json").data.decode()
    defined = json.loads(text)["components"]["schemas"]
    assert {"Model", "VroomJob"} <= {*re.findall(r"#/components/schemas/(\w+)", text)} <= {*defined}
    for route in ("/solve", "/vroom"):
        example = paths[route]["post"]["requestBody"]["content"]["application/json"]["example"]
        assert server.post(route, example)[0] == 200


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        (b"{", 400, "line 1"),
        (b"[" * 100_000, 400, "nested"),
        ({"instance": "examples/towns-100.json"}, 400, "no file or URL"),
        (QUICK | {"initial": "solution.json"}, 400, "no file"),
        (QUICK | {"route_cost": "module.cost"}, 400, "route_cost"),
        (QUICK | {"model": {"_target_": "module.Model"}}, 400, "_target_"),
        (QUICK | {"time_limit": 1e6}, 400, "limit of 300 s"),
        ({"instance": TOWNS | {"customers": [{}] * 5001}}, 413, "limit of 5,000"),
        ({"instance": TOWNS | {"vehicles": 1}}, 422, "vehicle"),
    ],
    ids=range(9),
)
def test_a_bad_request_gets_a_message(server, body, status, message):
    got, reply = server.post("/solve", body)
    assert (got, [*reply]) == (status, ["error"])
    assert message in reply["error"]


@pytest.mark.parametrize("key", ["fleet", "places", "distances", "traffic", "history", "roads"])
def test_a_setting_names_no_file(server, key, file):
    table = file("side.csv", "id,capacity\nvan,9\n")
    query = urlencode({"settings": f"instance.{key}={table}", "name": str(table)})
    status, reply = server.post(f"/check?{query}", b"id,x,y,demand\ndepot,0,0,0\na,1,1,1\n")
    assert status == 400
    assert re.search("names no file|no file may be named", reply["error"])


def test_vrooms_clients_get_its_error_codes(server):
    status, reply = server.post("/vroom", {"vehicles": [{"id": 1}], "jobs": []})
    assert (status, reply["code"]) == (400, 2)


def test_a_large_body_is_refused_before_it_is_sent(server):
    with asking(server, {}, stated=limits.BODY_BYTES + 1) as client:
        assert b" 413 " in client.recv(100)


def test_another_origin_cannot_drive_it(server):
    assert server.post("/solve", QUICK, Origin="http://example.invalid")[0] == 403
    assert server.post("/solve", QUICK, Host="example.invalid")[0] == 403
    assert server.post("/solve", QUICK, Origin=server.url)[0] == 200


def test_the_queue_is_bounded_and_clients_that_leave_free_it(server):
    with ExitStack() as clients:
        for _ in range(limits.QUEUE):
            clients.enter_context(asking(server, QUICK | {"time_limit": 300}))
        wait_for_queue(server, limits.QUEUE)
        assert server.post("/solve", QUICK)[0] == 429
    wait_for_queue(server, 0)
    with asking(server, TOWNS, "/plan?settings=time_limit=300") as client:
        assert b" 200 " in client.recv(100)
    wait_for_queue(server, 0)


def test_a_solver_that_dies_is_replaced(server):
    with asking(server, QUICK | {"time_limit": 300}) as client:
        wait_for_queue(server, 1)
        time.sleep(0.5)
        max(server.process.children(), key=lambda child: child.memory_info().rss).kill()
        assert b" 500 " in client.recv(100)
    assert server.post("/solve", QUICK)[0] == 200


def test_a_token_is_required_and_sigterm_ends_it_cleanly(cli):
    assert "needs a token" in cli("serve", "host=0.0.0.0").err
    with served("token=sesame") as guarded:
        basic = "Basic " + base64.b64encode(b"anyone:sesame").decode()
        offers = ("", "Bearer open", "Bearer sesame", basic)
        statuses = [get(guarded, "/", Authorization=offer).status for offer in offers]
        assert statuses == [401, 401, 200, 200]
        children = guarded.process.children()
        guarded.process.terminate()
        assert guarded.process.wait(30) == 0
    assert not any(child.is_running() and child.memory_info().rss > 2**26 for child in children)


def test_a_check_does_not_wait_and_the_queue_is_bounded_in_bytes(server):
    large = QUICK | {"instance": TOWNS | {"name": "x" * (limits.BODY_BYTES - 2**20)}}
    fitting = limits.QUEUE_BYTES // limits.BODY_BYTES
    with ExitStack() as clients:
        clients.enter_context(asking(server, QUICK | {"time_limit": 200}))
        wait_for_queue(server, 1)
        for _ in range(fitting):
            clients.enter_context(asking(server, large))
        status, answer = server.post("/solve", large)
        assert (status, "MiB of requests are waiting" in answer["error"]) == (429, True)
        assert server.post("/check", b"Name,X,Y\nDepot,0,0\nMill,3,4\n")[0] == 200
        assert get(server, "/health").json()["queued"] == 1 + fitting
    wait_for_queue(server, 0)


def test_vrooms_clients_may_post_to_the_root_with_any_limit(server):
    example = get(server, "/openapi.json").json()["paths"]["/vroom"]["post"]["requestBody"]
    request = example["content"]["application/json"]["example"] | {"options": {"l": 0.1}, "a": 1}
    status, reply = server.post("/", request)
    assert (status, reply["summary"]["cost"], "'a'" in reply["warnings"][0]) == (200, 620, True)
    longer = json.dumps(request | {"options": {"l": 10 * limits.TIME_LIMIT}}).encode()
    assert vroom_job(longer).seconds == limits.TIME_LIMIT
    status, reply = server.post("/", request | {"jobs": [{}] * (limits.CUSTOMERS + 1)})
    assert (status, reply["code"]) == (413, 4)


def test_every_way_in_gives_the_same_plan(server, cli, towns):
    given = {"time_limit": 0, "seed": 3, "initial": [[k] for k in range(1, 101)]}
    served_plan = server.post("/solve", {"instance": TOWNS, "model": {"credibility": 0.8}} | given)
    gpufvrp.write(gpufvrp.evaluate(towns, given["initial"]), "start.json")
    words = (
        "time_limit=0",
        "seed=3",
        "initial=start.json",
        "model.credibility=0.8",
        "report=false",
        "output=a",
    )
    cli("solve", ROOT / "examples/towns-100.json", *words)
    plan = gpufvrp.solve(towns, gpufvrp.Model(credibility=0.8), **given)
    for other in (served_plan[1], json.loads(Path("a/solution.json").read_text())):
        assert (other["routes"], other["cost"]["total"]) == (plan.routes, plan.cost.total)
