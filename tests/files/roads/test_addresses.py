"""Orders with an address and no coordinates."""

import osmium
import pytest
from osmium.osm.mutable import Node, Way

import gpufvrp
from gpufvrp import InputError
from gpufvrp.files.roads.addresses import AddressBook
from tests.files.lists import heard
from tests.files.roads.streets import BLOCK, place

pytestmark = pytest.mark.xdist_group("roads")


@pytest.mark.parametrize(
    ("address", "crossing"),
    [
        ("1 Mill Road", (0, 0)),
        ("1, MILL RD., Easton", (0, 0)),
        ("The Bakery, 1 Mill Road, Easton, 11111", (0, 0)),
        ("1 Mill Road, 2nd floor", (0, 0)),
        ("1 Old Mill Road", (4, 4)),
        ("12 Mill Road", (2, 0)),
        ("12b Mill Road", (2, 0)),
        ("Hauptstr. 7a", (3, 1)),
        ("Hauptstrasse 7 B", (3, 3)),
        ("5 High Street, Weston", (5, 5)),
        ("5 High St\n11111", (1, 1)),
    ],
)
def test_an_address_is_found_as_people_write_it(grid, address, crossing):
    assert AddressBook.of(grid).find(address) == ([pytest.approx(place(*crossing))], "")


@pytest.mark.parametrize(
    ("address", "why", "candidates"),
    [
        ("5 High Street", "2 such addresses", 2),
        ("Hauptstraße 7", "2 such addresses", 2),
        ("1 Mill Road, Weston", "that address in 11111 Easton", 1),
        ("1 Mill Road, 22222", "that address in 11111 Easton", 1),
        ("1 New Mill Road", "no address in such a street", 0),
        ("2 Mill Road", "not that house number", 0),
        ("Mill Road", "not that house number", 0),
    ],
)
def test_an_address_is_never_guessed(grid, address, why, candidates):
    places, said = AddressBook.of(grid).find(address)
    assert (why in said, len(places)) == (True, candidates)


def test_a_building_stands_for_its_middle(tmp_path, grid):
    with osmium.SimpleWriter(str(tmp_path / "house.osm.pbf")) as writer:
        for number, corner in enumerate([(0, 0), (0, 1), (1, 1), (1, 0)], 1):
            writer.add_node(Node(id=number, location=(10 + corner[0] / 1e4, corner[1] / 1e4)))
        tags = {"building": "yes", "addr:street": "Mill Road", "addr:housenumber": "9"}
        writer.add_way(Way(id=1, nodes=[1, 2, 3, 4, 1], tags=tags))
    places, why = AddressBook.of(tmp_path / "house.osm.pbf").find("9 Mill Road")
    assert (places, why) == ([pytest.approx([5e-5, 10 + 5e-5], abs=2e-5)], "")


LIST = """Name,Street,No.,Town,Weight
Depot,Mill Road,1,Easton,
Cafe,Mill Road,12,,5
Bar,High Street,5,,5
Shop,Nowhere Lane,3,,5
"""


def test_orders_that_are_not_found_are_listed_and_can_be_placed_or_left_out(grid, file):
    path, settings = file("orders.csv", LIST), {"roads": str(grid), "capacity": 99}
    with pytest.raises(InputError, match="2 rows have no place") as refusal:
        gpufvrp.read(path, **settings)
    assert "line 4: 'Bar', 'High Street, 5': the map has 2 such" in str(refusal.value)
    assert "line 5: 'Shop'" in str(refusal.value)
    located = {"Bar": place(1, 1), "Nowhere Lane, 3": place(4, 0)}
    instance = gpufvrp.read(path, **settings, located=located)
    assert instance.distances[0] / BLOCK == pytest.approx([0, 2, 2, 4], abs=0.05)
    instance, said = heard(path, **settings, gaps="skip")
    assert list(instance.ids) == ["Depot", "Cafe"]
    assert "2 rows left out for an empty cell or an unknown address (line 4, 5)" in said


def test_coordinates_come_before_the_address(grid, file):
    lat, lon = place(5, 0)
    rows = f"Name,Address,Lat,Lon,Weight\nDepot,1 Mill Road,,,\nCafe,12 Mill Road,{lat},{lon},5\n"
    instance = gpufvrp.read(file("orders.csv", rows), roads=str(grid), capacity=9)
    assert instance.distances[0, 1] / BLOCK == pytest.approx(5, abs=0.05)
