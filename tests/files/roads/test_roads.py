import json
import threading
from base64 import b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import polyline
import pytest

import gpufvrp
from gpufvrp.files.roads.extract import Extract
from gpufvrp.files.roads.routers import Osrm
from gpufvrp.files.vroom.reply import reply_to
from tests.files.lists import heard
from tests.files.roads.streets import BLOCK, STEP, place

pytestmark = pytest.mark.xdist_group("roads")


def orders(*crossings):
    rows = (
        f"{'depot' if k == 0 else f's{k}'},{lat},{lon},{k and 1}"
        for k, (lat, lon) in enumerate(place(*own) for own in crossings)
    )
    return "\n".join(["id,lat,lon,demand", *rows])


def test_the_matrices_follow_the_streets_and_are_kept(grid, file, monkeypatch):
    path = file("orders.csv", orders((0, 1), (0, 3), (4, 4)))
    instance, said = heard(path, roads=str(grid))
    blocks = np.array([[0, 2, 7], [4, 0, 5], [7, 5, 0]])
    assert (said, instance.distances) == ("", pytest.approx(BLOCK * blocks, rel=0.01))
    assert 15 < 60 * instance.distances[0, 1] / instance.travel_times[0, 1] <= 25  # km/h
    monkeypatch.delattr(Extract, "router")
    assert (heard(path, roads=str(grid))[0].distances == instance.distances).all()


def test_the_exports_follow_the_streets(grid, cli):
    Path("orders.csv").write_text(orders((1, 1), (4, 3), (2, 5)))
    settings = "instance.capacity=9", f"instance.roads={grid}", "iterations=1", "output=out"
    assert cli("solve", "orders.csv", *settings).status == 0
    features = json.loads(Path("out/routes.geojson").read_text())["features"]
    (line,) = (own["geometry"] for own in features if own["geometry"]["type"] == "LineString")
    moves = np.abs(np.diff(line["coordinates"], axis=0))
    assert (moves.min(1).max(), moves.sum()) == pytest.approx((0, 14 * STEP), abs=1e-5)
    assert Path("out/routes.gpx").read_text().count("<trkpt") == len(line["coordinates"])


def test_a_place_far_from_the_roads_is_named(grid, file):
    assert "'s1' (0.4 km)" in heard(file("a.csv", orders((1, 1), (7, 1))), roads=str(grid))[1]
    with pytest.raises(gpufvrp.InputError, match=r"no road of grid.osm.pbf is near 's2' \(5.5 km"):
        heard(file("a.csv", orders((1, 1), (2, 2), (30, 1))), roads=str(grid))


def test_a_server_is_asked_in_blocks_that_it_takes(grid, file, monkeypatch):
    path = file("orders.csv", orders(*((k // 5 + 1, k % 5) for k in range(23))))
    whole = heard(path, roads=str(grid))[0]
    monkeypatch.setattr("gpufvrp.files.roads.extract._BLOCK", 4)
    with Extract(grid).router() as router:
        asked = heard(path, roads=router.connection.url)[0]
    assert Osrm.block > 23
    assert asked.distances == pytest.approx(whole.distances)


class Valhalla(BaseHTTPRequestHandler):
    """Its first table fails, it takes nine pairs at a time, and no road leads north of 0.019."""

    def do_GET(self):
        self.reply(200, {"version": "3.5.1"})

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path == "/locate":
            near = [{f"correlated_{k}": v for k, v in own.items()} for own in body["locations"]]
            self.reply(200, [{"edges": [edge]} for edge in near])
        elif self.path == "/route":
            points = [(own["lat"], own["lon"]) for own in body["locations"]]
            shapes = (polyline.encode(points[k : k + 2], 6) for k in range(len(points) - 1))
            self.reply(200, {"trip": {"legs": [{"shape": shape} for shape in shapes]}})
        elif not vars(self.server).get("failed"):
            self.server.failed = True
            self.reply(503, {})
        elif len(body["sources"]) * len(body["targets"]) > 9:
            self.reply(400, {"error_code": 150, "error": "Exceeded max locations"})
        else:
            rows = [[self.leg(a, b) for b in body["targets"]] for a in body["sources"]]
            self.reply(200, {"sources_to_targets": rows})

    def leg(self, a, b):
        if a != b and max(a["lat"], b["lat"]) > 0.019:
            return {"distance": None, "time": None}
        km = round(abs(a["lon"] - b["lon"]) / STEP)
        return {"distance": km, "time": 90 * km}

    def reply(self, status, document):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def valhalla():
    with HTTPServer(("127.0.0.1", 0), Valhalla) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_valhalla_is_asked_again_and_a_place_with_no_road_is_named(valhalla, file):
    path = file("orders.csv", orders(*((0, k) for k in range(6)), (5, 0)))
    instance, said = heard(path, roads=valhalla)
    assert instance.distances[0, :6].tolist() == [0, 1, 2, 3, 4, 5]
    assert instance.travel_times[5, 1] == 6
    assert "no road leads to or from 's6'" in said
    with pytest.raises(gpufvrp.InfeasibleError, match="s6"):
        gpufvrp.solve(instance)
    assert [len(legs) for legs in instance.streets.ways([instance.lat_lon[:4]])] == [3]


def test_bad_roads_get_one_message(file):
    path = file("orders.csv", orders((0, 0), (1, 1)))
    with HTTPServer(("127.0.0.1", 0), Valhalla) as closed:
        url = f"http://user:secret@127.0.0.1:{closed.server_port}"
    for roads, cause in ((url, "does not answer"), (str(path), "no .osm.pbf"), ("x", "be read")):
        with pytest.raises(gpufvrp.InputError, match=cause) as caught:
            heard(path, roads=roads)
        assert "secret" not in str(caught.value)


@contextmanager
def router(answer):
    """`answer` turns the handler and a request's body into a status, a reply and headers."""

    class Handler(Valhalla):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, reply, *headers = answer(self, body and json.loads(body))
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write((reply if isinstance(reply, str) else json.dumps(reply)).encode())

        do_GET = do_POST

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def osrm_table(table):
    return 200, {"code": "Ok", "distances": table, "durations": table, "sources": [{}] * len(table)}


@pytest.fixture
def three(file):
    return file("orders.csv", orders((0, 0), (2, 2), (4, 4)))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((403, "Your key has expired"), "status 403: Your key has expired"),
        ((400, {"code": "NoSegment", "message": "No way near 1"}), "status 400: No way near 1"),
        ((301, "<html>Moved</html>"), "status 301; is it an OSRM"),
        (osrm_table((900 * (np.eye(3) - 1)).tolist()), "a table that is negative"),
        (osrm_table(np.zeros((3, 3)).tolist()), "legs of 0 between places that are 1.3 km apart"),
    ],
)
def test_a_routers_failure_comes_in_its_own_words(answer, message, three):
    with router(lambda *_: answer) as host, pytest.raises(gpufvrp.InputError, match=message):
        heard(three, roads=f"http://{host}")


def test_a_router_is_waited_for_and_given_its_password_and_may_have_no_road(three):
    asked = []

    def answer(handler, body):
        asked.append(handler.headers["Authorization"])
        table = osrm_table([[0, 700, -1], [700, 0, -1], [-1, -1, 0]])
        return table if asked[1:] else (429, "", ("Retry-After", "1"))

    with router(answer) as host:
        said = heard(three, roads=f"http://van:a%40b%2Fc@{host}/table/v1/car")[1]
    assert asked == [f"Basic {b64encode(b'van:a@b/c').decode()}"] * 2
    assert "no road leads to or from 's2'" in said


def test_a_place_on_an_island_does_not_fail_valhallas_whole_table(three):
    def answer(handler, body):
        if "sources" not in body:
            return 404, {}
        if any(own["lat"] > 0.017 for own in (*body["sources"], *body["targets"])):
            return 400, {"error_code": 170, "error": "Locations are in unconnected regions"}
        rows = [[handler.leg(a, b) for b in body["targets"]] for a in body["sources"]]
        return 200, {"sources_to_targets": rows}

    with router(answer) as host:
        instance, said = heard(three, roads=f"http://{host}/sources_to_targets")
    assert (instance.distances[0, 1], "no road leads to or from 's2'" in said) == (2, True)


def test_a_request_may_call_a_car_otherwise_and_ask_for_the_way_from_no_start(grid, file):
    request = {
        "vehicles": [{"id": 1, "profile": "driving-car", "end": place(1, 1)[::-1]}],
        "jobs": [{"id": 1, "location": place(4, 3)[::-1]}],
        "options": {"g": True},
    }
    instance = gpufvrp.read(file("a.json", json.dumps(request)), roads=str(grid))
    (route,) = reply_to(instance, gpufvrp.evaluate(instance, [[1]]))["routes"]
    line = polyline.decode(route["geometry"])
    assert (*line[0], *line[-1]) == pytest.approx((*place(4, 3), *place(1, 1)), abs=1e-4)
