"""What binds the stops and the vehicles of the rest of a day."""

from enum import IntEnum


class Stage(IntEnum):
    """Of a vehicle."""

    AT_HOME = 0
    ON_TRIP = 1  # its first trip has left
    HOMEWARD = 2  # and takes no more stops


class Role(IntEnum):
    """Of a stop. Skills tie the last three to their vehicles."""

    FREE = 0
    AT_DEPOT = 1  # its goods ride only on a trip that has not left
    ABOARD = 2  # they are on the first trip
    NEXT = 3  # the vehicle is on its way there, so it comes second
    PAST = 4  # it stands for all that the vehicle has done, so it comes first
