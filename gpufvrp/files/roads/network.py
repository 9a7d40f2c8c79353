"""`instance.roads`: an instance's matrices, and the streets that its routes take."""

import hashlib
import io
import re
import zipfile
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import compress
from pathlib import Path

import numpy as np

from gpufvrp.files.roads.connection import RoutingError
from gpufvrp.files.roads.extract import Extract
from gpufvrp.files.roads.routers import RoadTable, Router, router_at
from gpufvrp.files.text import write_bytes
from gpufvrp.problem.distances.matrices import require_tabled
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.wording.waiting import during

_FAR, _TOO_FAR = 250, 1000  # metres from a road
_MOST_NAMED = 8


class RoadNetwork:
    def __init__(self, source: str) -> None:
        is_url = re.match(r"https?://", source, re.IGNORECASE)
        self.source, self.extract = source, None if is_url else Extract(Path(source))

    @property
    def name(self) -> str:
        return self.extract.path.name if self.extract else "the routing server"

    def _router(self) -> AbstractContextManager[Router]:
        return self.extract.router() if self.extract else nullcontext(router_at(self.source))

    def table(self, places: np.ndarray, names: Sequence[str]) -> RoadTable:
        """For `[place, (lat, lon)]`. Those that are far from the roads, or cut off, are named."""
        require_tabled(len(places) - 1, "instance.roads")
        distinct, rows = np.unique(places.round(6), axis=0, return_inverse=True)
        with during("Measuring the roads."):
            found = self._measured(distinct)
        snaps = found.snaps[rows]
        if (snaps > _TOO_FAR).any():
            raise RoutingError(
                f"no road of {self.name} is near {_named(names, snaps, _TOO_FAR)}. Check that lat "
                "and lon are not swapped, and that the map covers the place"
            )
        if (snaps > _FAR).any():
            warn(f"the nearest road is far from {_named(names, snaps, _FAR)}; is each place right?")
        table = RoadTable(
            found.metres[np.ix_(rows, rows)], found.seconds[np.ix_(rows, rows)], snaps
        )
        gaps = np.isnan(table.seconds)
        cut_off = 2 * np.maximum(gaps.sum(0), gaps.sum(1)) >= len(places)
        if gaps.any():
            lost = list(compress(names, cut_off if cut_off.any() else gaps.any(0)))
            warn(f"no road leads to or from {_listed(lost)}, so no route will drive there")
        return table

    def _measured(self, places: np.ndarray) -> RoadTable:
        """A server's answers are not kept, since its roads may change."""
        key = hashlib.sha256(places.tobytes()).hexdigest()[:24]
        path = self.extract and self.extract.folder / f"table-{key}.npz"
        if path:
            with suppress(OSError, ValueError, zipfile.BadZipFile), np.load(path) as kept:
                return RoadTable(**kept)
        with self._router() as router:
            table = router.table(places)
        if path:
            np.savez(buffer := io.BytesIO(), **table._asdict())
            with suppress(InputError):
                write_bytes(path, buffer.getvalue())
        return table

    def ways(self, paths: Sequence[np.ndarray]) -> list[list[np.ndarray]]:
        """For each path of places, the points of each leg."""
        with during("Tracing the streets."), self._router() as router:
            return [router.legs(path) for path in paths]


def _named(names: Sequence[str], snaps: np.ndarray, least: float) -> str:
    far = [k for k in np.argsort(-snaps) if snaps[k] > least]
    return _listed(
        [names[k] + f" ({snaps[k] / 1000:.1f} km)" * bool(snaps[k] < np.inf) for k in far]
    )


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more
