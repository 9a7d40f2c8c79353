"""Giving an instance the matrices of `instance.roads`."""

from typing import TYPE_CHECKING

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import entries
from gpufvrp.settings.overrides import Overrides

if TYPE_CHECKING:
    from gpufvrp.files.roads.network import RoadNetwork


def network_of(overrides: Overrides) -> "RoadNetwork | None":
    if overrides.roads is None:
        return None
    from gpufvrp.files.roads.network import RoadNetwork  # most runs need no HTTP

    return RoadNetwork(overrides.roads)


def attach(draft: Draft, network: "RoadNetwork", overrides: Overrides) -> None:
    arguments, names, places = draft.arguments, list(map(repr, draft.ids())), []
    if arguments.get("distances") is not None or arguments.get("travel_times") is not None:
        raise InputError("give either instance.roads or matrices of your own")
    if arguments.get("lat_lon") is None:
        raise InputError("instance.roads needs the places as lat and lon")
    for name, place in zip(names, arguments["lat_lon"], strict=True):
        with located(name):
            places.append(entries.lat_lon(place))
    table = network.table(np.array(places), names)
    minutes = np.nan_to_num(table.seconds / 60, nan=np.inf)
    arguments["distances"] = np.nan_to_num(table.metres / 1000, nan=np.inf)
    arguments["travel_times"] = draft.varied(minutes)
    if overrides.speed is None:
        arguments.pop("speed", None)
    draft.distance_unit = "km"
    draft.notes.append(f"distances (km) and travel times (min) are by road, from {network.name}")
