"""Distances between places as the crow flies, computed when they are read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

ROUNDINGS = ("none", "nearest", "tenth")
EARTH_RADIUS_KM = 6371.0088
HAIR = 1e-9  # an exact tenth may have been computed this much too low


def euclidean(a: Any, b: Any, library: Any = np) -> Any:
    return library.sqrt((a[..., 0] - b[..., 0]) ** 2 + (a[..., 1] - b[..., 1]) ** 2)


def haversine(a: Any, b: Any, library: Any = np) -> Any:
    """Great-circle kilometres between `[..., (lat, lon)]` places."""
    sin, cos, a, b = library.sin, library.cos, library.deg2rad(a), library.deg2rad(b)
    half_chord = sin((a[..., 0] - b[..., 0]) / 2) ** 2
    half_chord += cos(a[..., 0]) * cos(b[..., 0]) * sin((a[..., 1] - b[..., 1]) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * library.arcsin(library.sqrt(half_chord.clip(0, 1)))


def tabled(size: int, rows: Callable[[slice], np.ndarray]) -> np.ndarray:
    """A square matrix, made a few rows at a time so that only the result is large."""
    matrix = np.empty((size, size))
    for first in range(0, size, 32):
        matrix[first : first + 32] = rows(slice(first, first + 32))
    return matrix


@dataclass(frozen=True, eq=False)
class CrowFlies:
    """It is indexed like the `[node, node]` matrix that it stands for, and is as small as a row."""

    places: Any  # [node, 2], an array of the `library`
    on_globe: bool
    rounding: str = "none"
    factor: float = 1.0  # applied after rounding
    library: Any = np  # or torch

    def __len__(self) -> int:
        return len(self.places)

    def __mul__(self, factor: Any) -> "CrowFlies":
        return replace(self, factor=self.factor * float(factor))

    @property
    def T(self) -> "CrowFlies":
        return self

    def __getitem__(self, index: Any) -> Any:
        ends = index if isinstance(index, tuple) else (index, slice(None))
        a, b = (self.places[nodes] for nodes in ends)
        if b.ndim > 1 and any(isinstance(nodes, slice) for nodes in ends):
            a = a[..., None, :]
        distances = (haversine if self.on_globe else euclidean)(a, b, self.library)
        if self.rounding == "nearest":
            distances = self.library.floor(distances + 0.5)
        elif self.rounding == "tenth":
            distances = self.library.floor(distances * 10 + HAIR) / 10
        return distances if self.factor == 1 else distances * self.factor

    def table(self) -> np.ndarray:
        return tabled(len(self), self.__getitem__)

    def points(self) -> np.ndarray:
        """`[node, 3]` in space, where a longer straight line means a longer way."""
        if not self.on_globe:
            return np.pad(self.places, ((0, 0), (0, 1)))
        lat, lon = np.radians(self.places).T
        axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        return EARTH_RADIUS_KM * np.column_stack(axes)


Distances = np.ndarray | CrowFlies


def longest_legs(distances: Distances) -> np.ndarray:
    """`[node]` no leg that ends there is longer."""
    if isinstance(distances, CrowFlies):
        return (
            distances[0]
            + distances[0].max()
            + 2 * distances.factor * (distances.rounding != "none")
        )
    return distances.max(0)
