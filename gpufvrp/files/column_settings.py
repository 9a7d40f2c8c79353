"""The settings that name a table's columns."""

from dataclasses import dataclass
from typing import Any

from gpufvrp.files.listed_values import one_or_more, texts


@dataclass
class Columns:
    """The heading of each column that is not found by its usual name."""

    id: str | None = None
    lat: str | None = None
    lon: str | None = None
    lat_lon: str | None = None
    lon_lat: str | None = None
    x: str | None = None
    y: str | None = None
    demand: Any = None  # a heading, or several whose amounts are added up
    demand_low: str | None = None
    demand_high: str | None = None
    earliest: str | None = None
    preferred: str | None = None
    latest: str | None = None
    window: str | None = None
    service: str | None = None
    service_low: str | None = None
    service_high: str | None = None
    is_depot: str | None = None
    place: str | None = None
    needs: str | None = None
    vehicles: str | None = None
    depot: str | None = None
    release: str | None = None
    prize: str | None = None
    pickup: str | None = None
    deliver_to: str | None = None
    earliest_2: str | None = None
    latest_2: str | None = None
    window_2: str | None = None
    earliest_3: str | None = None
    latest_3: str | None = None
    window_3: str | None = None
    actual_time: str | None = None
    actual_amount: str | None = None
    # Of a demand history:
    customer: str | None = None
    day: str | None = None
    amount: str | None = None
    day_weight: str | None = None
    # Of a matrix with a row for each leg:
    origin: str | None = None
    destination: str | None = None
    distance: str | None = None
    travel_time: str | None = None

    def __post_init__(self) -> None:
        if self.demand is not None:
            self.demand = one_or_more(self.demand, "instance.columns.demand")


@dataclass
class FleetColumns:
    """Likewise, in the table of vehicles."""

    id: str | None = None
    count: str | None = None
    capacity: str | None = None
    depot: str | None = None
    end: str | None = None
    returns: str | None = None
    fixed_cost: str | None = None
    distance_cost: str | None = None
    time_cost: str | None = None
    earliest: str | None = None
    latest: str | None = None
    window: str | None = None
    max_duration: str | None = None
    max_distance: str | None = None
    max_stops: str | None = None
    max_driving: str | None = None
    speed: str | None = None
    speed_factor: str | None = None
    break_duration: str | None = None
    break_earliest: str | None = None
    break_latest: str | None = None
    break_window: str | None = None
    break_after: str | None = None
    skills: str | None = None
    limits: Any = None  # headings that the orders have too
    trips: str | None = None
    reload_time: str | None = None

    def __post_init__(self) -> None:
        if self.limits is not None:
            self.limits = texts(self.limits, "instance.fleet_columns.limits")


@dataclass
class DepotColumns:
    """Likewise, in the table of depots."""

    id: str | None = None
    lat: str | None = None
    lon: str | None = None
    x: str | None = None
    y: str | None = None
    earliest: str | None = None
    latest: str | None = None
    window: str | None = None
    reload_time: str | None = None
