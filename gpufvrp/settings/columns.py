"""The settings that name a table's columns."""

from gpufvrp.problem.validation.declared import Declared, Text
from gpufvrp.settings.listed_values import OneOrMore, Texts


class Columns(Declared, prefix="instance.columns."):
    """The heading of each column that is not found by its usual name."""

    id: Text | None = None
    lat: Text | None = None
    lon: Text | None = None
    lat_lon: Text | None = None
    lon_lat: Text | None = None
    x: Text | None = None
    y: Text | None = None
    demand: OneOrMore = None  # a heading, or several whose amounts are added up
    demand_low: Text | None = None
    demand_high: Text | None = None
    demand_sd: Text | None = None
    order_chance: Text | None = None
    earliest: Text | None = None
    preferred: Text | None = None
    latest: Text | None = None
    window: Text | None = None
    service: Text | None = None
    service_low: Text | None = None
    service_high: Text | None = None
    service_sd: Text | None = None
    is_depot: Text | None = None
    place: Text | None = None
    needs: Text | None = None
    vehicles: Text | None = None
    depot: Text | None = None
    release: Text | None = None
    prize: Text | None = None
    priority: Text | None = None
    address: OneOrMore = None
    pickup: Text | None = None
    pickup_low: Text | None = None
    pickup_high: Text | None = None
    deliver_to: Text | None = None
    earliest_2: Text | None = None
    latest_2: Text | None = None
    window_2: Text | None = None
    earliest_3: Text | None = None
    latest_3: Text | None = None
    window_3: Text | None = None
    actual_time: Text | None = None
    actual_amount: Text | None = None
    # Of a demand history:
    customer: Text | None = None
    day: Text | None = None
    amount: Text | None = None
    day_weight: Text | None = None
    # Of a matrix with a row for each leg:
    origin: Text | None = None
    destination: Text | None = None
    distance: Text | None = None
    travel_time: Text | None = None


class FleetColumns(Declared, prefix="instance.fleet_columns."):
    """Likewise, in the table of vehicles."""

    id: Text | None = None
    count: Text | None = None
    capacity: Text | None = None
    depot: Text | None = None
    end: Text | None = None
    returns: Text | None = None
    fixed_cost: Text | None = None
    distance_cost: Text | None = None
    time_cost: Text | None = None
    earliest: Text | None = None
    latest: Text | None = None
    window: Text | None = None
    max_duration: Text | None = None
    max_distance: Text | None = None
    max_stops: Text | None = None
    max_driving: Text | None = None
    speed: Text | None = None
    speed_factor: Text | None = None
    break_duration: Text | None = None
    break_earliest: Text | None = None
    break_latest: Text | None = None
    break_window: Text | None = None
    break_after: Text | None = None
    skills: Text | None = None
    limits: Texts = None  # headings that the orders have too
    trips: Text | None = None
    reload_time: Text | None = None


class DepotColumns(Declared, prefix="instance.depot_columns."):
    """Likewise, in the table of depots."""

    id: Text | None = None
    lat: Text | None = None
    lon: Text | None = None
    x: Text | None = None
    y: Text | None = None
    earliest: Text | None = None
    latest: Text | None = None
    window: Text | None = None
    reload_time: Text | None = None
