"""The loop that runs every solver: it owns stopping and the best plan."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from gpufvrp.batch.fallback import unless_the_device_fails
from gpufvrp.batch.memory import Shrinking
from gpufvrp.batch.plans import Plans
from gpufvrp.solving.algorithm import Algorithm, Budget, Generation, Progress
from gpufvrp.solving.elite import Elite, elite_size

# Under a time limit, a generation should be long beside the tensor steps around it, yet short
# enough for a display's watchdog and for Ctrl-C.
_GENERATIONS = 50
_GENERATION_SECONDS = (0.1, 0.3)
_LARGE = 6000  # customers; beyond it the CPU's tensor steps call for longer generations
FIRST_PACE = 0.1


@dataclass(frozen=True)
class State:
    """All that is needed to go on. A state is never changed, so Ctrl-C cannot tear one."""

    generation: Generation
    elite: Elite
    random_state: Tensor
    iteration: int = 0
    seconds: float = 0.0
    evaluations: int = 0
    pace: float = FIRST_PACE
    took: float = 0.0
    expected: float = 0.0  # the seconds of the next generation

    def fraction(self, budget: Budget) -> float:
        if budget.evaluations is not None:  # it ends where one more generation would pass them
            spent = self.evaluations + max(self.generation.evaluations, 1) > budget.evaluations
            return 1 if spent else self.evaluations / budget.evaluations
        if budget.seconds is None:
            return min(self.iteration / budget.iterations, 1) if budget.iterations else 1
        return min(self.seconds / budget.seconds, 1) if budget.seconds else 1

    def finished(self, budget: Budget) -> bool:
        converged = self.generation.converged if budget.own_rule else None
        return self.fraction(budget) >= 1 or (converged is not None and bool(converged))


Observer = Callable[[State], None]


def run(
    solver: Algorithm,
    initial: Plans | None = None,
    observers: Sequence[Observer] = (),
    resumed: State | None = None,
    trade: Callable[[State], State] = lambda state: state,
) -> tuple[State, bool]:
    """Search until the budget is spent, or the device fails.

    Returns the last state, with its best plans on the CPU, and whether Ctrl-C ended it.
    """
    shrinking, interrupted = Shrinking(), False
    began = time.perf_counter() - (resumed.seconds if resumed else 0)
    state = resumed or _first_state(solver, initial, shrinking)
    safe = replace(state, elite=state.elite.to("cpu"))  # a failed device cannot be read
    try:
        with unless_the_device_fails("its search ends with the best plan so far"):
            while True:
                state = replace(state, seconds=time.perf_counter() - began - solver.waited)
                safe = replace(state, elite=state.elite.to("cpu"))
                for observe in observers:
                    with suppress(torch.OutOfMemoryError):  # it has its turn again
                        observe(state)
                if state.finished(solver.budget):
                    break
                state = trade(_next_state(solver, state, shrinking))
    except KeyboardInterrupt:
        interrupted = True
    return safe, interrupted


def _first_state(solver: Algorithm, initial: Plans | None, shrinking: Shrinking) -> State:
    random_state = solver.generator.get_state()

    def start() -> Generation:
        solver.generator.set_state(random_state)
        return solver.start(initial)

    generation = shrinking(start)
    elite = Elite.empty(solver.problem)
    if initial is not None and len((appraised := solver.appraise(initial))[0]):
        elite = elite.updated(*appraised, elite_size(solver.problem))
    elite = elite.updated(*generation.candidates, elite_size(solver.problem))
    return State(
        generation, elite, solver.generator.get_state(), evaluations=generation.evaluations
    )


def _next_state(solver: Algorithm, state: State, shrinking: Shrinking) -> State:
    budget, began = solver.budget, time.perf_counter() - solver.waited
    pace = 1.0 if budget.seconds is None else state.pace
    span = state.expected / budget.seconds if budget.seconds else 1 / (budget.iterations or 1)
    if budget.evaluations:
        span = state.generation.evaluations / budget.evaluations
    progress = Progress(state.iteration, state.fraction(budget), pace, state.took, span)

    def step() -> Generation:
        solver.generator.set_state(state.random_state)
        return solver.step(state.generation, progress)

    generation = shrinking(step)
    elite = state.elite.updated(*generation.candidates, elite_size(solver.problem))
    if solver.problem.device.type == "cuda":
        torch.cuda.synchronize(solver.problem.device)  # or the clock would run behind the work
    took = time.perf_counter() - solver.waited - began
    if budget.seconds is not None:
        large = solver.problem.customers / _LARGE if solver.problem.device.type == "cpu" else 1
        shortest, longest = (seconds * max(large, 1) for seconds in _GENERATION_SECONDS)
        wanted = min(max(budget.seconds / _GENERATIONS, shortest), longest)
        wanted = min(wanted, max(budget.seconds - state.seconds - took, shortest))
        pace = min(max(pace * min(wanted / took, 4), 0.01), 1000)
    return State(
        generation,
        elite,
        solver.generator.get_state(),
        state.iteration + 1,
        state.seconds + took,
        state.evaluations + generation.evaluations,
        pace,
        took,
        took * pace / progress.pace,
    )
