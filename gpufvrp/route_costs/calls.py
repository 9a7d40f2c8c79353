"""Calling the user's function, and keeping every answer that has been paid for."""

import math
import numbers
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from gpufvrp.problem.errors import InputError, RouteCostError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.waiting import during
from gpufvrp.route_costs.journal import Journal
from gpufvrp.route_costs.route_keys import Answer, RouteKey, packed_calls, unpacked
from gpufvrp.route_costs.traits import as_numbers
from gpufvrp.settings.costing import Costing


@dataclass(frozen=True)
class CostedRoute:
    """What a `route_cost` is given."""

    customers: list[int]  # positions, with 0 for a reload
    ids: list[str]
    vehicle: str
    columns: dict[str, list[Any]] = field(default_factory=dict)  # by heading, for each of the `ids`


class Calls:
    """`answers` has each route's, in the order of the first calls. Infinity forbids a route."""

    def __init__(
        self, function: Callable[[Any], Any], most: int, costing: Costing, instance: Instance
    ) -> None:
        self.function, self.most, self.costing, self.instance = function, most, costing, instance
        self.answers: dict[RouteKey, list[float]] = {}
        self.spent = 0  # failed calls count too
        self.seconds = 0.0
        self.journals: list[Journal] = []
        customers = slice(1, instance.customers + 1)
        cells = {column.heading: column.cells[customers] for column in instance.listed.columns}
        self.columns = {heading: as_numbers(of) or of for heading, of in cells.items()}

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
        for journal in self.journals:
            if not journal.is_begun:
                journal.begin(self._listed(), self.spent)
        try:
            with during("Waiting for route_cost. This does not count as search time."):
                self._ask_groups(groups, workers)
        finally:
            self.seconds += time.perf_counter() - began
            for journal in self.journals:
                journal.settle()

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
        self._note([], begun=len(group))  # it counts even if it never returns
        try:
            answers = (
                list(self.function(routes)) if self.costing.batched else [self.function(*routes)]
            )
        except Exception as error:
            raise self._failure(routes, f"raised {type(error).__name__}: {error}") from error
        if len(answers) != len(routes):
            raise self._failure(routes, f"returned {len(answers)} costs for {len(routes)} routes")
        values = list(map(_as_cost, answers))
        given = [(key, value) for key, value in zip(group, values, strict=True) if value >= 0]
        for key, value in given:
            self.answers.setdefault(key, []).append(value)
        self._note(given, begun=0)
        for route, answer, value in zip(routes, answers, values, strict=True):
            if not value >= 0:
                wanted = "a cost is a number of at least 0, or infinity to forbid the route"
                raise self._failure([route], f"returned {checks.shown(answer)}; {wanted}")

    def _note(self, answers: list[Answer], begun: int) -> None:
        for journal in self.journals:
            journal.add(answers, begun)

    def _route(self, key: RouteKey) -> CostedRoute:
        stops = [stop for stop in key.stops if stop]
        ids, vehicle = [self.instance.ids[stop] for stop in stops], self.instance.fleet[key.vehicle]
        columns = {name: [of[stop - 1] for stop in stops] for name, of in self.columns.items()}
        return CostedRoute(list(key.stops), ids, vehicle.id, columns)

    @staticmethod
    def _failure(routes: list[CostedRoute], what: str) -> RouteCostError:
        route, among = routes[0], f"a batch of {len(routes)} that begins with " * (len(routes) > 1)
        error = RouteCostError(
            f"on {among}the route {route.customers} ({', '.join(route.ids)}) of vehicle "
            f"{route.vehicle!r}, route_cost {what}"
        )
        error.route = route
        return error

    def _listed(self) -> list[Answer]:
        return [(key, value) for key, values in self.answers.items() for value in values]

    def arrays(self) -> dict[str, np.ndarray]:
        return packed_calls(self._listed(), self.spent)

    def recall(self, arrays: dict[str, np.ndarray]) -> None:
        """Of a checkpoint and a journal, the one that knows more is taken."""
        keys, values = unpacked(arrays, "calls.", self.instance), arrays["calls.values"]
        if values.shape != (len(keys),) or not (values >= 0).all():
            raise InputError("its costs are damaged")
        if (spent := max(int(arrays["calls.spent"]), len(keys))) >= self.spent:
            self.answers, self.spent = {}, spent
            for key, value in zip(keys, values.tolist(), strict=True):
                self.answers.setdefault(key, []).append(value)


def _as_cost(answer: Any) -> float:
    """NaN for what is no number."""
    value = answer.item() if getattr(answer, "ndim", None) == 0 else answer
    is_number = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    return float(value) if is_number else math.nan
