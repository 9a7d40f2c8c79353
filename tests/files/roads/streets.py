"""A town whose streets are a grid."""

import numpy as np
import osmium
from osmium.osm.mutable import Node, Way

STEP, SIDE = 0.002, 6  # degrees between streets, at the equator
BLOCK = 0.2226  # km
HOUSES = {
    (0, 0): ("Mill Road", "1", "11111", "Easton"),
    (2, 0): ("Mill Road", "10-12"),
    (4, 4): ("Old Mill Road", "1"),
    (1, 1): ("High Street", "5", "11111", "Easton"),
    (5, 5): ("High Street", "5", "22222", "Weston"),
    (3, 1): ("Hauptstraße", "7a"),
    (3, 3): ("Hauptstraße", "7b"),
}


def place(row, column):
    return 0.01 + row * STEP, 10 + column * STEP


def write_grid(path):
    """Its first street is one-way, eastwards."""
    numbers = np.arange(1, SIDE**2 + 1).reshape(SIDE, SIDE)
    keys = "addr:street", "addr:housenumber", "addr:postcode", "addr:city"
    with osmium.SimpleWriter(str(path)) as writer:
        for crossing, number in np.ndenumerate(numbers):
            tags = dict(zip(keys, HOUSES.get(crossing, ()), strict=False))
            writer.add_node(Node(id=int(number), location=place(*crossing)[::-1], tags=tags))
        for number, nodes in enumerate([*numbers.tolist(), *numbers.T.tolist()], 1):
            tags = {"highway": "residential", "oneway": "yes" if number == 1 else "no"}
            writer.add_way(Way(id=number, nodes=nodes, tags=tags))
