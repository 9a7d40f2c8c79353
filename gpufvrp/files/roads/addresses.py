"""Finding an address among those of an OpenStreetMap extract. Two matches are never guessed at."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpufvrp.files.roads.connection import RoutingError
from gpufvrp.files.roads.extract import Extract
from gpufvrp.files.text import write_text
from gpufvrp.notation.vocabulary import mentions, plain
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.waiting import during

_ONE_PLACE = 100  # metres from their middle, for the doors and shops of one address
_METRES_A_DEGREE = 111_200
_LONGEST_STREET = 8  # words
_SHORT = {"street": "st", "road": "rd", "avenue": "ave", "lane": "ln", "drive": "dr"}
_SHORT |= {"boulevard": "blvd", "square": "sq", "place": "pl", "saint": "st"}


class House(NamedTuple):
    street: str
    number: str
    postcode: str
    town: str
    lat: float
    lon: float


def _words(text: str) -> list[str]:
    """A house number stands apart from its street and its letter, and a comma is a word."""
    found = re.findall(
        r"\d+(?:st|nd|rd|th)\b|\d+|[^\W\d_]+(?:['\u2019][^\W\d_]+)?|,", text.replace("\n", ",")
    )
    words = (word if word == "," else plain(word) for word in found)
    return [_SHORT.get(word, re.sub("strasse$", "str", word)) for word in words]


def _numbers(number: str) -> set[tuple[str, str]]:
    """Each with its letter. `5-7` and `5;7` stand for both."""
    return {
        (n.lstrip("0"), letter.lower()) for n, letter in re.findall(r"(\d+) ?([^\W\d_]\b)?", number)
    }


class AddressBook:
    def __init__(self, houses: list[House]) -> None:
        self.streets: dict[str, list[House]] = {}
        for house in houses:
            self.streets.setdefault("".join(_words(house.street)), []).append(house)

    @classmethod
    def of(cls, path: Path) -> "AddressBook":
        extract = Extract(path)
        return _book(path, extract.folder.with_name(f"{extract.folder.name}-addresses.json"))

    def find(self, address: str) -> tuple[list[list[float]], str]:
        """One place, or else why there is none, with any that might be meant."""
        words = _words(address[:300])
        named = list(self._streets_in(words))
        if not named:
            return [], "the map has no address in such a street"
        readings = [found for span in named if (found := self._houses(words, *span))]
        if not readings:
            street = self.streets["".join(words[slice(*named[0])])][0].street
            return [], f"the map has {street}, but not that house number"
        houses = [house for found, rest in readings for house in found]
        fitting = [house for found, rest in readings for house in _in_the_town(found, rest)]
        if not fitting:
            where = " ".join(filter(None, (houses[0].postcode, houses[0].town)))
            return _places(
                houses
            ), f"the map has that address in {where}, which the row does not say"
        places = _places(fitting)
        return places, f"the map has {len(places)} such addresses; add a postcode or a town" * bool(
            places[1:]
        )

    def _streets_in(self, words: list[str]) -> Iterator[tuple[int, int]]:
        """Spans that are no part of a longer name, as `Mill Road` is of `Old Mill Road`."""
        spans = [
            (begin, end)
            for begin in range(len(words))
            for end in range(begin + 1, min(begin + _LONGEST_STREET, len(words)) + 1)
            if "".join(words[begin:end]) in self.streets
        ]
        for begin, end in spans:
            before = words[begin - 1] if begin else ","
            whole = (
                before == ","
                or before.isdecimal()
                or (len(before) == 1 and words[begin - 2].isdecimal())
            )
            if whole and not any(b <= begin and end <= e and e - b > end - begin for b, e in spans):
                yield begin, end

    def _houses(
        self, words: list[str], begin: int, end: int
    ) -> tuple[list[House], list[str]] | None:
        """With the words that follow. The number stands before the street, or after it."""
        before, after = " ".join(words[:begin]), " ".join(words[end:])
        ahead = re.search(r"(\d+)(?: (\w))?(?: ,)?$", before)
        behind = re.match(r"(?:, )?(\d+)(?: ([^\W\d])\b)?", after)
        stated = behind if behind and not (ahead and after.startswith(",")) else ahead
        if stated is None:
            return None
        number, letter = stated[1].lstrip("0"), stated[2] or ""
        street = self.streets["".join(words[begin:end])]
        rest = after[stated.end() :] if stated is behind else after
        for letters in ({letter}, {""} if letter else None):
            found = [
                h
                for h in street
                if any(
                    n == number and (letters is None or k in letters) for n, k in _numbers(h.number)
                )
            ]
            if found:
                return found, rest.split()
        return None


def _in_the_town(houses: list[House], rest: list[str]) -> list[House]:
    """Those whose postcode and town do not contradict the rest of the address."""
    parts = " ".join(rest).split(",")
    runs = {"".join(rest[k : k + n]) for k in range(len(rest)) for n in range(1, 7)}
    shapes = set(map(_shape, runs))
    worded = any(re.search(r"[^\W\d]{3}", p) and not mentions(p, "indoors") for p in parts)

    def agreement(house: House) -> tuple[int, int]:
        """Of each: 1 if it agrees, 0 if one side does not say, and -1 if it contradicts."""
        code, town = "".join(_words(house.postcode)), "".join(_words(house.town))
        by_code = 1 if code in runs else -(bool(code) and _shape(code) in shapes)
        return by_code, 1 if town in runs else -(bool(town) and worded)

    scores = {house: agreement(house) for house in houses}
    possible = [h for h, (code, town) in scores.items() if code == 1 or min(code, town) >= 0]
    # A house that names no town is only as good as its neighbours.
    refuted = [house for house in houses if house not in possible]
    return [
        h
        for h in possible
        if max(scores[h]) == 1 or not any(len(_places([h, r])) == 1 for r in refuted)
    ]


def _shape(code: str) -> str:
    return re.sub(r"\d", "0", re.sub(r"\D", "a", code))


def _places(houses: list[House]) -> list[list[float]]:
    """The middle one of each group that lies together."""
    points = np.array(sorted({(house.lat, house.lon) for house in houses}))
    metres = points * _METRES_A_DEGREE * np.array([1, np.cos(np.radians(points[0, 0]))])
    apart, left, places = (
        np.linalg.norm(metres[:, None] - metres, axis=2),
        np.arange(len(points)),
        [],
    )
    while len(left):
        middle = left[apart[np.ix_(left, left)].max(1).argmin()]
        places.append(points[middle].tolist())
        left = left[apart[middle, left] > _ONE_PLACE]
    return places


@lru_cache(maxsize=1)
def _book(path: Path, kept: Path) -> AddressBook:
    with suppress(OSError, ValueError, TypeError):
        return AddressBook([House(*row) for row in json.loads(kept.read_text("utf-8"))])
    with during("Listing the map's addresses. This is done once."):
        try:
            houses = list(_houses_in(path))
        except RuntimeError as error:
            raise RoutingError(f"{path}: its addresses cannot be read ({error})") from None
    with suppress(InputError, OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_text(kept, json.dumps(houses))
    return AddressBook(houses)


def _houses_in(path: Path) -> Iterator[House]:
    import osmium

    addressed = osmium.filter.KeyFilter("addr:housenumber")
    objects: Any = (
        osmium.FileProcessor(osmium.io.File(str(path), "pbf"))
        .with_areas(addressed)
        .with_filter(addressed)
    )
    for one in objects:
        if one.is_relation():  # it comes again as an area
            continue
        nodes = (
            [one]
            if one.is_node()
            else one.nodes
            if one.is_way()
            else [n for ring in one.outer_rings() for n in ring]
        )
        if not (points := [(n.location.lat, n.location.lon) for n in nodes if n.location.valid()]):
            continue
        tags, (lat, lon) = dict(one.tags), np.mean(points, 0).round(6).tolist()
        streets = [v for k, v in tags.items() if re.fullmatch(r"addr:(street|place)(:\w\w)?", k)]
        for street in streets:
            number, code, town = (
                tags.get(f"addr:{k}", "") for k in ("housenumber", "postcode", "city")
            )
            yield House(street, number, code, town, lat, lon)
