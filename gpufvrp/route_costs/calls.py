"""Calling the user's function, and keeping every answer that has been paid for."""

import math
import numbers
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from gpufvrp.harness.settings.costing import Costing
from gpufvrp.problem.errors import InputError, RouteCostError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.waiting import during


class RouteKey(NamedTuple):
    vehicle: int  # its number in the fleet
    stops: tuple[int, ...]  # with 0 for a reload


@dataclass(frozen=True)
class CostedRoute:
    """What a `route_cost` is given."""

    customers: list[int]  # positions, with 0 for a reload
    ids: list[str]
    vehicle: str


def packed(keys: Sequence[RouteKey], prefix: str) -> dict[str, np.ndarray]:
    columns = {
        "vehicles": [key.vehicle for key in keys],
        "sizes": [len(key.stops) for key in keys],
        "stops": [stop for key in keys for stop in key.stops],
    }
    return {prefix + name: np.array(values, dtype=np.int64) for name, values in columns.items()}


def unpacked(arrays: dict[str, np.ndarray], prefix: str, instance: Instance) -> list[RouteKey]:
    """Kernels index with these, so they are checked."""
    vehicles, sizes, stops = (arrays[prefix + name] for name in ("vehicles", "sizes", "stops"))
    whole = all(own.dtype == np.int64 and own.ndim == 1 for own in (vehicles, sizes, stops))
    if not (whole and len(vehicles) == len(sizes) and sizes.sum() == len(stops)):
        raise InputError("its routes are damaged")
    known = np.isin(stops, range(instance.customers + 1)).all()
    if not (known and (sizes > 0).all() and np.isin(vehicles, range(len(instance.fleet))).all()):
        raise InputError("its routes are not this instance's")
    routes = np.split(stops, sizes.cumsum())
    return [RouteKey(v, tuple(r.tolist())) for v, r in zip(vehicles.tolist(), routes, strict=False)]


class Calls:
    """`answers` has each route's, in the order of the first calls. Infinity forbids a route."""

    def __init__(
        self, function: Callable[[Any], Any], most: int, costing: Costing, instance: Instance
    ) -> None:
        self.function, self.most, self.costing, self.instance = function, most, costing, instance
        self.answers: dict[RouteKey, list[float]] = {}
        self.spent = 0  # failed calls count too
        self.seconds = 0.0
        self.after_each_round: Callable[[], None] = lambda: None

    @property
    def left(self) -> int:
        return max(self.most - self.spent, 0)

    def mean(self, key: RouteKey) -> float:
        return math.fsum(self.answers[key]) / len(self.answers[key])

    def unknown(self, keys: Iterable[RouteKey]) -> list[RouteKey]:
        return [key for key in dict.fromkeys(keys) if key not in self.answers]

    def ask(self, keys: Sequence[RouteKey]) -> None:
        assert len(keys) <= self.left
        workers, began = min(self.costing.workers, len(keys)), time.perf_counter()
        groups = [[key] for key in keys]
        if self.costing.batched:
            groups = [list(keys[first::workers]) for first in range(workers)]
        try:
            with during("Waiting for route_cost. This does not count as search time."):
                self._ask_groups(groups, workers)
        finally:
            self.seconds += time.perf_counter() - began
            if keys:
                self.after_each_round()

    def _ask_groups(self, groups: list[list[RouteKey]], workers: int) -> None:
        if workers <= 1:
            for group in groups:
                self.spent += len(group)
                self._call(group)
            return
        pool = ThreadPoolExecutor(workers, thread_name_prefix="gpufvrp-route-cost")
        tasks = [pool.submit(self._call, group) for group in groups]
        try:
            wait(tasks, return_when=FIRST_EXCEPTION)
        finally:
            pool.shutdown(cancel_futures=True)  # those under way are paid for, so they may end
            made = [(t, group) for t, group in zip(tasks, groups, strict=True) if not t.cancelled()]
            self.spent += sum(len(group) for _, group in made)
            for _, group in made:  # in an order that does not depend on the threads
                self.answers |= {k: self.answers.pop(k) for k in group if k in self.answers}
        for task, _ in made:
            task.result()

    def _call(self, group: list[RouteKey]) -> None:
        routes = [self._route(key) for key in group]
        try:
            answers = (
                list(self.function(routes)) if self.costing.batched else [self.function(*routes)]
            )
        except Exception as error:
            raise self._failure(routes, f"raised {type(error).__name__}: {error}") from error
        if len(answers) != len(routes):
            raise self._failure(routes, f"returned {len(answers)} costs for {len(routes)} routes")
        values = list(map(_as_cost, answers))
        for key, value in zip(group, values, strict=True):
            if value >= 0:
                self.answers.setdefault(key, []).append(value)
        for route, answer, value in zip(routes, answers, values, strict=True):
            if not value >= 0:
                wanted = "a cost is a number of at least 0, or infinity to forbid the route"
                raise self._failure([route], f"returned {checks.shown(answer)}; {wanted}")

    def _route(self, key: RouteKey) -> CostedRoute:
        ids = [self.instance.ids[stop] for stop in key.stops if stop]
        return CostedRoute(list(key.stops), ids, self.instance.fleet[key.vehicle].id)

    @staticmethod
    def _failure(routes: list[CostedRoute], what: str) -> RouteCostError:
        route, among = routes[0], f"a batch of {len(routes)} that begins with " * (len(routes) > 1)
        error = RouteCostError(
            f"on {among}the route {route.customers} ({', '.join(route.ids)}) of vehicle "
            f"{route.vehicle!r}, route_cost {what}"
        )
        error.route = route
        return error

    def arrays(self) -> dict[str, np.ndarray]:
        keys = [key for key, values in self.answers.items() for _ in values]
        values = [value for values in self.answers.values() for value in values]
        figures = {"calls.values": np.array(values, float), "calls.spent": np.array(self.spent)}
        return packed(keys, "calls.") | figures

    def recall(self, arrays: dict[str, np.ndarray]) -> None:
        """Of a checkpoint and a journal, the one that knows more is taken."""
        keys, values = unpacked(arrays, "calls.", self.instance), arrays["calls.values"]
        if values.shape != (len(keys),) or not (values >= 0).all():
            raise InputError("its costs are damaged")
        if (spent := max(int(arrays["calls.spent"]), len(keys))) > self.spent:
            self.answers, self.spent = {}, spent
            for key, value in zip(keys, values.tolist(), strict=True):
                self.answers.setdefault(key, []).append(value)


def _as_cost(answer: Any) -> float:
    """NaN for what is no number."""
    value = answer.item() if getattr(answer, "ndim", None) == 0 else answer
    is_number = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    return float(value) if is_number else math.nan
