"""An instance and a model, as float64 tensors on one device."""

import math
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.exact_refills import ExactRefills
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model


class Problem:
    """Tensors are indexed by node, with the depot at 0. An absent limit is infinite."""

    def __init__(self, instance: Instance, model: Model, device: torch.device | str = "cpu") -> None:
        self.instance, self.model, self.device = instance, model, torch.device(device)
        self.customers = instance.customers
        self.vehicles = min(instance.vehicles or self.customers, self.customers)
        self.load_limit = instance.capacity if model.credibility > 0 else math.inf
        self.distance_limit = instance.max_distance or math.inf

        self.distances = self.tensor(instance.distances)
        self.trips = self.distances[:, 0] + self.distances[0]  # what a refill costs
        self.loads = self.tensor(instance.demands.planning_loads(model.credibility))

        opens, closes = instance.service_windows(model.satisfaction)
        self.timed = model.windows != "none" and bool(opens.any() or np.isfinite(closes).any())
        self.departure, self.closing = float(opens[0]), float(closes[0])
        self.opens, self.closes = self.tensor(opens), self.tensor(closes)
        self.windows = self.tensor(instance.windows)
        self.service = self.tensor(instance.service)

    def tensor(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float64, device=self.device)

    @cached_property
    def travel(self) -> Tensor:
        """`[node, node]` travel times at the model's travel credibility."""
        times = self.instance.travel(self.model.travel_credibility)
        return self.distances if times is self.instance.distances else self.tensor(times)

    @cached_property
    def exact_refills(self) -> ExactRefills:
        return ExactRefills(self.instance.demands, self.instance.capacity, self.device)

    @cached_property
    def most_stops(self) -> int:
        """No route within the load limit has more stops."""
        lightest = np.sort(self.instance.demands.planning_loads(self.model.credibility)[1:])
        return max(1, int((lightest.cumsum() <= self.load_limit + TOLERANCE).sum()))
