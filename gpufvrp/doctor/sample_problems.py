"""For each build of the search kernel, a problem that uses just its rules."""

from typing import Any

import numpy as np

from gpufvrp.kernels.search.builds import Preset
from gpufvrp.problem.distances.crow_flies import CrowFlies
from gpufvrp.problem.generate import Recipe, generate
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model


def sample_problem(build: Preset, customers: int, history: bool = False) -> tuple[Instance, Model]:
    """With `history`, the demands are scenario days in place of triangles."""
    recipe = Recipe("towns", windows=True, depots=1 + build.fleet, kinds=1 + build.fleet)
    document = generate(recipe, customers, None, seed=7)
    depots = document.get("depots") or [document["depot"]]
    nodes, blank = [*depots, *document["customers"]], [None] * len(depots)
    demands = [
        node["demand"] if build.recourse else node["demand"][1] for node in nodes[len(blank) :]
    ]
    if history:
        rng = np.random.default_rng(7)
        demands = [{"scenarios": rng.triangular(a, b, c, 150).tolist()} for a, b, c in demands]
    rules: dict[str, Any] = {"capacity": document.get("capacity")}
    if build.fleet:
        more: dict[str, Any] = {"time_cost": 0.1} if build.windows else {}
        more |= {"trips": 2, "limits": {"crates": 9}} if build.trips else {}
        rules = {
            "fleet": [
                kind | more | {"count": customers // 5, "skills": ["cold"] * (k % 2)}
                for k, kind in enumerate(document["fleet"])
            ],
            "needs": blank + [["cold"] * (k % 5 == 0) for k in range(customers)],
            "prizes": blank + [None if k % 3 else 5 + k for k in range(customers)],
        }
    if build.trips:
        rules["loads"] = blank + [{"crates": 1 + k % 2} for k in range(customers)]
    instance = Instance(
        depots=len(depots),
        ids=[node.get("id") for node in nodes],
        coordinates=[[node["x"], node["y"]] for node in nodes],
        demands=[0] * len(depots) + demands,
        windows=[node["window"] for node in nodes],
        service=[node.get("service") for node in nodes],
        travel_factors=[0.9, 1, 1.3],
        **rules,
    )
    if build.computed:
        instance = instance.changed(distance_lookup=CrowFlies(instance.coordinates, on_globe=False))
    timing = "expected" if build.days else "planned"
    return instance, Model(windows="soft" if build.windows else "none", late_cost=2, timing=timing)
