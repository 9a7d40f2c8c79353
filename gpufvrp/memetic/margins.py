"""Fitting the kernel's margins to what sampled days show.

The kernel takes arrivals and loads for normal, and keeps a bound on a chance by a margin of so
many standard deviations. Waiting and skew make that too little at some stops.
"""

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.trial import Findings
from gpufvrp.problem.real_day import deviations, load_margin

_FIRST_EXTRA = 0.08  # deviations: skew nearly always asks for a little more than the normal margin
_EASING = 0.004  # a generation, so that one unlucky route does not set a customer's margin for good
_LEAST_STEP, _MOST_STEP = 0.03, 0.5


def first_margins(problem: Problem) -> Tensor:
    """`[node]` against lateness. But the first is against refills, and a last against overtime."""
    model, nodes = problem.model, len(problem.instance.ids)
    margins = np.full(nodes + 1, deviations(model.max_late_chance) + _FIRST_EXTRA)
    margins[0] = load_margin(problem.instance, model)
    margins[-1] = deviations(model.max_overtime_chance) + _FIRST_EXTRA
    return problem.tensor(margins)


def refitted(
    problem: Problem, margins: Tensor, routes: list[list[int]], findings: Findings
) -> Tensor:
    """From a plan that kept the margins. Each grows by what its chance shows to be missing."""
    model, steps = problem.model, np.full(len(margins), -_EASING)
    stops = [stop for route in routes for stop in route if stop]
    late = (chance for chances in findings.late_chances for chance in chances)
    found = [
        (stop, chance, model.max_late_chance) for stop, chance in zip(stops, late, strict=True)
    ]
    found.append((0, findings.refill_chances.max(initial=0), model.max_refill_chance))
    found.append((-1, findings.overtime_chances.max(initial=0), model.max_overtime_chance))
    for node, chance, bound in found:
        if chance > bound:
            steps[node] = np.clip(deviations(bound) - deviations(chance), _LEAST_STEP, _MOST_STEP)
    return torch.maximum(margins + problem.tensor(steps), first_margins(problem) - _FIRST_EXTRA)
