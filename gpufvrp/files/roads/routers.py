"""The protocols of OSRM and Valhalla. Places are `[place, (lat, lon)]`."""

import re
from abc import ABC, abstractmethod
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import polyline

from gpufvrp.files.roads.connection import Connection, RoutingError
from gpufvrp.problem.distances.crow_flies import haversine

_CLOSE = 100  # metres
_WAYPOINTS = 20  # in one request for a way, which is Valhalla's usual limit


class RoadTable(NamedTuple):
    """NaN where there is no road."""

    metres: np.ndarray
    seconds: np.ndarray
    snaps: np.ndarray  # [place] metres to the nearest road


class _TooLarge(Exception):
    """The server takes fewer places at a time."""


class Router(ABC):
    name: str
    block: int  # places on each side of one request

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    @abstractmethod
    def _block(self, origins: np.ndarray, targets: np.ndarray) -> RoadTable:
        """The snaps are those of the origins."""

    @abstractmethod
    def _legs(self, places: np.ndarray) -> list[list[Any]]: ...

    def table(self, places: np.ndarray) -> RoadTable:
        while True:
            try:
                return self._in_blocks(places)
            except _TooLarge:
                self.block //= 2
            except RoutingError:
                raise
            except (KeyError, TypeError, ValueError, IndexError):
                raise RoutingError(
                    f"{self.connection.url} sends no table that can be read"
                ) from None

    def _in_blocks(self, places: np.ndarray) -> RoadTable:
        count = len(places)
        table = RoadTable(np.empty((count, count)), np.empty((count, count)), np.zeros(count))
        cuts = [slice(first, first + self.block) for first in range(0, count, self.block)]
        for rows, columns in product(cuts, repeat=2):
            block = self._block(places[rows], places[columns])
            if not block.metres.shape == block.seconds.shape == table.metres[rows, columns].shape:
                raise ValueError
            table.metres[rows, columns], table.seconds[rows, columns], table.snaps[rows] = block
        return self._credible(places, table)

    def _credible(self, places: np.ndarray, table: RoadTable) -> RoadTable:
        """Between close places OSRM may give a little less than 0. Elsewhere it means no road."""
        crow = 1000 * haversine(places[:, None], places) - table.snaps[:, None] - table.snaps
        apart, least = crow > _CLOSE, np.fmin(table.metres, table.seconds)
        roadless = (least < -_CLOSE) | (apart & (least < 0))
        if roadless.any() and not (apart & (least > 0)).any():
            raise RoutingError(
                f"the router at {self.connection.url} sends a table that is negative"
            )
        if (free := apart & (least == 0)).any():
            raise RoutingError(
                f"the router at {self.connection.url} sends legs of 0 between places that are "
                f"{crow[free].max() / 1000:.1f} km apart"
            )
        metres, seconds = (np.where(roadless, np.nan, figures.clip(min=0)) for figures in table[:2])
        return table._replace(metres=metres, seconds=seconds)

    def legs(self, places: np.ndarray) -> list[np.ndarray]:
        """The way from each place to the next."""
        parts = (places[k : k + _WAYPOINTS] for k in range(0, len(places) - 1, _WAYPOINTS - 1))
        try:
            return [np.array(leg, dtype=float) for part in parts for leg in self._legs(part)]
        except RoutingError:
            raise
        except (KeyError, TypeError, ValueError, IndexError, _TooLarge):
            raise RoutingError(f"{self.connection.url} sends no way that can be read") from None

    def _checked(self, status: int, reply: dict[str, Any], too_large: bool) -> dict[str, Any]:
        if (too_large or status in (413, 414, 431)) and self.block > 1:
            raise _TooLarge
        if status != 200:
            raise self.connection.refusal(status, reply)
        return reply


class Osrm(Router):
    name, block, profile = "OSRM", 100, "driving"

    def _ask(self, service: str, places: np.ndarray, query: str) -> dict[str, Any]:
        listed = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in places)
        path = f"/{service}/v1/{self.profile}/{listed}"
        status, reply = self.connection.ask(path, f"{query}&generate_hints=false")
        return self._checked(status, reply, reply.get("code") == "TooBig")

    def _block(self, origins: np.ndarray, targets: np.ndarray) -> RoadTable:
        numbers = list(map(str, range(len(origins) + len(targets))))
        sources, destinations = ";".join(numbers[: len(origins)]), ";".join(numbers[len(origins) :])
        query = f"sources={sources}&destinations={destinations}&annotations=duration,distance"
        reply = self._ask("table", np.vstack([origins, targets]), query)
        snaps = [point.get("distance", 0) for point in reply["sources"]]
        figures = reply["distances"], reply["durations"], snaps
        return RoadTable(*(np.array(values, dtype=float) for values in figures))

    def _legs(self, places: np.ndarray) -> list[list[Any]]:
        query = "overview=false&steps=true&geometries=polyline6&continue_straight=false"
        return [
            [point for step in leg["steps"] for point in polyline.decode(step["geometry"], 6)]
            for leg in self._ask("route", places, query)["routes"][0]["legs"]
        ]


class Valhalla(Router):
    name, block = "Valhalla", 50
    _TOO_MANY, _UNCONNECTED = 150, 170  # its codes

    def _ask(self, service: str, **places: np.ndarray) -> tuple[int, dict[str, Any]]:
        body = {k: [{"lat": lat, "lon": lon} for lat, lon in v.tolist()] for k, v in places.items()}
        return self.connection.ask(f"/{service}", body=body | {"costing": "auto", "units": "km"})

    def table(self, places: np.ndarray) -> RoadTable:
        """One place that is far from any road fails a whole request, so they are found first."""
        snaps = np.concatenate([self._snaps(places[k : k + 20]) for k in range(0, len(places), 20)])
        if np.isinf(snaps).any():
            return RoadTable(np.empty(0), np.empty(0), snaps)
        return super().table(places)._replace(snaps=snaps)

    def _snaps(self, places: np.ndarray) -> np.ndarray:
        status, reply = self._ask("locate", locations=places)
        found = reply.get("list") if status == 200 else None
        if not isinstance(found, list) or len(found) != len(places):
            return np.zeros(len(places))  # the server does not offer that
        edges = [(place.get("edges") or [{}])[0] for place in found]
        roads = [[edge.get(f"correlated_{axis}") for axis in ("lat", "lon")] for edge in edges]
        return np.nan_to_num(1000 * haversine(places, np.array(roads, dtype=float)), nan=np.inf)

    def _block(self, origins: np.ndarray, targets: np.ndarray) -> RoadTable:
        status, reply = self._ask("sources_to_targets", sources=origins, targets=targets)
        if reply.get("error_code") == self._UNCONNECTED:
            return self._in_halves(origins, targets)
        rows = self._checked(status, reply, reply.get("error_code") == self._TOO_MANY)
        rows = rows["sources_to_targets"]
        if isinstance(rows, dict):  # the brief form
            km, seconds = rows["distances"], rows["durations"]
        else:
            km, seconds = (
                [[leg[key] for leg in row] for row in rows] for key in ("distance", "time")
            )
        metres = 1000 * np.array(km, dtype=float)
        return RoadTable(metres, np.array(seconds, dtype=float), np.zeros(len(origins)))

    def _in_halves(self, origins: np.ndarray, targets: np.ndarray) -> RoadTable:
        """One place on an island fails a whole request, so that is narrowed down to its legs."""
        if len(origins) == len(targets) == 1:
            nothing = np.full((1, 1), 0 if (origins == targets).all() else np.nan)
            return RoadTable(nothing, nothing, np.zeros(1))
        by_rows = len(origins) >= len(targets)
        halves = np.array_split(origins if by_rows else targets, 2)
        parts = [
            self._block(half, targets) if by_rows else self._block(origins, half) for half in halves
        ]
        metres, seconds = (
            np.concatenate([part[k] for part in parts], int(not by_rows)) for k in (0, 1)
        )
        return RoadTable(metres, seconds, np.zeros(len(origins)))

    def _legs(self, places: np.ndarray) -> list[list[Any]]:
        reply = self._checked(*self._ask("route", locations=places), False)
        return [polyline.decode(leg["shape"], 6) for leg in reply["trip"]["legs"]]


def router_at(url: str) -> Router:
    """The URL may end in the path of a service. If it does not, the server is asked what it is."""
    connection = Connection(url)
    if found := re.search(r"/(?:table|route)/v1(?:/([\w-]+))?$", connection.url):
        connection.url, router = connection.url[: found.start()], Osrm(connection)
        router.profile = found[1] or router.profile
        return router
    if connection.url.endswith("/sources_to_targets"):
        connection.url = connection.url.removesuffix("/sources_to_targets")
        return Valhalla(connection)
    status, reply = connection.ask("/status")
    is_valhalla = (
        status == 200 and not {"code", "text"} & {*reply} and reply
    ) or "error_code" in reply
    return Valhalla(connection) if is_valhalla else Osrm(connection)
