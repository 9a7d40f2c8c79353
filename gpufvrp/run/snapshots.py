"""A search's state as named arrays, and back."""

from typing import Any

import numpy as np
import torch

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans, named
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.validation import checks
from gpufvrp.run.generations import FIRST_PACE, State
from gpufvrp.settings.solvers import Own
from gpufvrp.solving.algorithm import Algorithm, Generation
from gpufvrp.solving.elite import Elite

_COUNTERS = ("iteration", "seconds", "evaluations", "pace")


def flatten(state: State) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    generation, elite = state.generation, state.elite
    tensors = {
        **named(generation.plans, "plans."),
        "costs": generation.costs.stacked(),
        **named(elite.plans, "elite."),
        "elite.costs": elite.costs,
        "random_state": state.random_state,
        **{f"memory.{name}": tensor for name, tensor in generation.memory.items()},
    }
    if generation.converged is not None:
        tensors["converged"] = generation.converged
    counters = {name: getattr(state, name) for name in _COUNTERS}
    counters["device"] = generation.plans.tours.device.type
    return counters, {name: tensor.cpu().numpy() for name, tensor in tensors.items()}


def restore(solver: Algorithm, counters: dict[str, Any], arrays: dict[str, np.ndarray]) -> State:
    device = solver.problem.device
    tensors = {name: torch.tensor(array, device=device) for name, array in arrays.items()}
    try:
        plans, elite = (_plans(solver, tensors, name) for name in ("plans", "elite"))
        if "memory.surrogate.queue.tours" in tensors:
            _plans(solver, tensors, "memory.surrogate.queue")
        for name in ("memory", "memory.reduction"):
            if f"{name}.tours" in tensors and not isinstance(solver.settings, Own):
                tensors |= named(_plans(solver, tensors, name), f"{name}.")
        memory = {
            k.removeprefix("memory."): v for k, v in tensors.items() if k.startswith("memory.")
        }
        generation = Generation(
            plans, Costs.of(tensors["costs"]), 0, memory, converged=tensors.get("converged")
        )
        iteration, seconds, evaluations, pace = (
            checks.number(counters[name], name) for name in _COUNTERS
        )
        same_device = counters["device"] == device.type
        if same_device:
            solver.generator.set_state(tensors["random_state"].cpu())
        else:
            warn(f"the checkpoint is from {counters['device']}, so the random numbers will differ")
        solver.recall(arrays)
        generation = solver.adopt(generation, same_device)
        best = Elite(elite, tensors["elite.costs"])
    except (KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"the checkpoint is damaged ({error})") from None
    return State(
        generation,
        best,
        solver.generator.get_state(),
        int(iteration),
        seconds,
        int(evaluations),
        min(pace, FIRST_PACE),  # even the same kind of device may be a far slower one
    )


def _plans(solver: Algorithm, tensors: dict[str, torch.Tensor], name: str) -> Plans:
    """Kernels index with these unchecked, so they must be plans."""
    tours, starts = tensors[f"{name}.tours"], tensors[f"{name}.starts"]
    customers = torch.arange(1, solver.problem.customers + 1, device=tours.device)
    shaped = tours.ndim == 2 and tours.shape == starts.shape and tours.shape[1] == len(customers)
    typed = (tours.dtype, starts.dtype) == (torch.long, torch.bool)
    if not (shaped and typed and (tours.sort(1).values == customers).all() and starts[:, 0].all()):
        raise InputError(f"the checkpoint is damaged ({name} holds no plans)")
    if not solver.problem.has_fleet:
        return Plans(tours, starts)
    tags = tensors[f"{name}.tags"]
    known = (tags >= 0) & (tags <= 2 * solver.problem.vehicle_types.nobody + 1)
    if tags.shape != tours.shape or tags.dtype != torch.long or not known.all():
        raise InputError(f"the checkpoint is damaged ({name} names no vehicles)")
    times = tensors.get(f"{name}.not_before")
    if times is not None and (times.shape != tours.shape or not times.isfinite().all()):
        raise InputError(f"the checkpoint is damaged ({name} holds no departures)")
    return solver.problem.searched(Plans(tours, starts, tags, times))
