"""Random instances."""

from typing import Annotated, Any

import numpy as np

from gpufvrp.problem.validation.declared import Declared, Flag, between, one_of

_SIDE = 100.0


class Recipe(Declared, prefix="generate."):
    """`cao`: uniform places, and triangles anywhere within the capacity (Cao and Lai 2009).
    `towns`: clustered places, and many small orders to a vehicle.
    """

    recipe: Annotated[str, one_of("cao", "towns")] = "cao"
    towns: Annotated[int, between(1, 10**6)] | None = None
    windows: Flag = False
    depots: Annotated[int, between(1, 100)] = 1
    kinds: Annotated[int, between(1, 20)] = 1
    prizes: Flag = False


def generate(recipe: Recipe, customers: int, capacity: float | None, seed: int) -> dict[str, Any]:
    """The keys of an instance file."""
    rng = np.random.default_rng(seed)
    if recipe.recipe == "cao":
        capacity = capacity or 8
        limits = {"vehicles": customers, "max_distance": 2000}
        places = rng.uniform(0, _SIDE, (customers + 1, 2))
        demands = np.sort(rng.uniform(0, capacity, (customers, 3)))
    else:
        capacity, limits = capacity or 600, {}
        places = _towns(rng, customers, recipe.towns or round(customers**0.5 * 0.7))
        likely = rng.uniform(0.02, 0.15, (customers, 1)) * capacity
        demands = likely * rng.uniform([0.5, 1, 1.1], [0.9, 1, 1.6], (customers, 3))
    digits = max(3 - int(np.log10(capacity)), 0) - 1
    nodes: list[dict[str, Any]] = [{"x": x, "y": y} for x, y in places.round(1).tolist()]
    for node, demand in zip(
        nodes[1:], demands.round(digits).clip(max=capacity).tolist(), strict=True
    ):
        node["demand"] = demand
    if recipe.windows:
        _add_windows(rng, nodes, np.hypot(*(places - places[0]).T))
    name = f"{recipe.recipe}-{customers}-seed{seed}"
    document: dict[str, Any] = {"name": name, "capacity": capacity, **limits}
    if recipe.prizes:
        for node, place in zip(nodes[1:], places[1:], strict=True):
            node["prize"] = round(
                rng.uniform(0.1, 1) * float(np.hypot(*(place - places[0]))) + 1, 1
            )
    if recipe.depots == recipe.kinds == 1:
        return document | {"depot": nodes[0], "customers": nodes[1:]}
    document.pop("vehicles", None)
    del document["capacity"]
    return document | _fleet(rng, recipe, capacity, nodes[0]) | {"customers": nodes[1:]}


def _fleet(
    rng: np.random.Generator, recipe: Recipe, capacity: float, first: dict[str, Any]
) -> dict[str, Any]:
    """Each depot has every kind. Each is half as large again as the last, and dearer by less."""
    places = rng.uniform(0.15 * _SIDE, 0.85 * _SIDE, (recipe.depots - 1, 2)).round(1).tolist()
    depots = [first, *(first | {"x": x, "y": y} for x, y in places)]
    depots = [{"id": f"D{number}"} | depot for number, depot in enumerate(depots, 1)]
    fleet = [
        {
            "id": f"{depot['id']}-size{size + 1}",
            "depot": depot["id"],
            "capacity": capacity * 1.5**size,
            "fixed_cost": round(0.3 * _SIDE * 1.4**size, 1) * (recipe.kinds > 1),
            "distance_cost": round(1.2**size, 3),
        }
        for depot in depots
        for size in range(recipe.kinds)
    ]
    return {"depots": depots, "fleet": fleet}


def _towns(rng: np.random.Generator, customers: int, towns: int) -> np.ndarray:
    centres = rng.uniform(0.1 * _SIDE, 0.9 * _SIDE, (towns, 2))
    homes = centres[rng.choice(towns, customers, p=rng.dirichlet(np.full(towns, 3.0)))]
    places = homes + rng.normal(0, 0.1 * _SIDE / towns**0.5, (customers, 2))
    return np.vstack([[_SIDE / 2, _SIDE / 2], places])


def _add_windows(rng: np.random.Generator, nodes: list[dict[str, Any]], away: np.ndarray) -> None:
    """Windows of one to three hours in minutes, each of which a direct trip can meet."""
    day, service = 600, 10
    nodes[0]["window"] = [0, day]
    for node, distance in zip(nodes[1:], away[1:], strict=True):
        middle = rng.uniform(1.5 * distance, day - service - 1.5 * distance - 1)
        half = rng.uniform(30, 90)
        node |= {"service": service, "window": [max(round(middle - half), 0), round(middle + half)]}
