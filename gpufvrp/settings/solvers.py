"""Each solver's settings. Importing them is quick, so bad ones are refused before torch loads.

The keys are described in docs/solvers.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, field
from typing import Annotated, Any, ClassVar

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.problem.validation.declared import Declared, Flag, Share, Text, between, build

_Count = Annotated[int, between(1, 10**6)]
_Parents = Annotated[int, between(2, 10**6)]
_Members = Annotated[int, between(1, 65536)]
_Steps = Annotated[int, between(1, 10**7)]
_Temperature = Annotated[float, between(1e-6, 1e3)]
_PositiveShare = Annotated[float, between(1e-6, 1)]
_Fill = Annotated[float, between(0.01, 1)]


class SolverSettings(Declared, prefix="solver."):
    name: ClassVar[str]  # also that of its module
    paper_generations: ClassVar[int | None] = None
    unit: ClassVar[str] = "plans"  # what its throughput counts
    remedy: ClassVar[str | None] = None  # for when it finds no feasible plan

    def values(self) -> dict[str, Any]:
        """By key, as a solver's file has them, less its name."""
        return asdict(self)

    @property
    def batches_runs(self) -> bool:
        """Whether several runs, each at its own credibility, can be one tensor program."""
        return False

    def require_able(self, rules: Sequence[str]) -> None:
        """Refuse the rules of a fleet that the solver would have to ignore."""


class Memetic(SolverSettings):
    name = "memetic"
    unit = "steps"

    population: _Members | None = None
    steps: _Steps = 2000
    first_temperature: _Temperature = 1.0
    last_temperature: _Temperature = 0.05


def _refuse_fleets(name: str, rules: Sequence[str]) -> None:
    if rules:
        raise InputError(
            f"solver={name} plans for one depot and identical vehicles, and cannot "
            f"express {', '.join(rules)}; use the default solver, memetic"
        )


class Own(SolverSettings):
    """A user's subclass of `engine.Solver`, or its dotted name."""

    name = "own"

    target: Any = None
    keywords: dict[str, Any] = field(default_factory=dict)

    def values(self) -> dict[str, Any]:
        kind = self.target
        target = kind if isinstance(kind, str) else f"{kind.__module__}.{kind.__qualname__}"
        return {"_target_": target, **self.keywords}

    def require_able(self, rules: Sequence[str]) -> None:
        _refuse_fleets(self.values()["_target_"], rules)


class Surrogate(Declared, prefix="solver.surrogate."):
    enabled: Flag = False
    confirm: _PositiveShare = 0.03
    interval: _Count = 4
    load: Text | None = None
    save: Text | None = None


class Published(SolverSettings):
    paper_samples: ClassVar[int] = 100
    remedy = "use the default solver, memetic"

    population: Annotated[int, between(4, 10**6)] | None = None
    surrogate: Surrogate = field(default_factory=Surrogate)
    polish: Flag = False
    polish_count: _Members = 4
    polish_steps: _Steps | None = None

    def __post_init__(self) -> None:
        if (self.surrogate.load or self.surrogate.save) and not self.uses_surrogate:
            raise InputError("solver.surrogate.load and save need solver.surrogate.enabled=true")

    def require_able(self, rules: Sequence[str]) -> None:
        _refuse_fleets(self.name, rules)

    @property
    def batches_runs(self) -> bool:
        return not self.polish

    @property
    def uses_surrogate(self) -> bool:
        return self.surrogate.enabled

    def members(self, customers: int) -> int:
        return self.population or (60 if customers <= 50 else 100)


class DifferentialEvolution(Published):
    name = "differential_evolution"
    paper_generations = 100

    ranks: Flag = True
    scale: Annotated[float, between(0, 2)] = 0.5
    first_crossover: Share = 0.3
    last_crossover: Share = 0.9


class SimulationGA(Published):
    name = "simulation_ga"
    paper_generations = 1000
    paper_samples = 50

    population: _Parents = 30
    crossover: Share = 0.6
    mutation: Share = 0.3


class PenaltyGA(Published):
    name = "penalty_ga"
    paper_generations = 500
    remedy = "give the solver more routes with solver.vehicles, or use the default solver"

    population: _Parents = 100
    crossover: Share = 0.8
    mutation: Share = 0.3
    vehicles: _Count | None = None
    fill: _Fill = 0.95
    penalty: Annotated[float, between(0, 1e9)] = 10.0
    uniformity: Share = 0.98
    stagnation: _Count = 150


class Cuckoo(Published):
    name = "cuckoo"
    paper_generations = 50
    remedy = PenaltyGA.remedy

    population: _Parents = 30
    hybrid: Flag = True
    turns: Annotated[int, between(1, 1000)] = 5
    vehicles: _Count | None = None
    fill: _Fill = 0.8
    discovery: Share = 0.25
    levy_exponent: Annotated[float, between(0.01, 2)] = 1.5
    levy_lambda: Annotated[float, between(1.01, 3)] | None = None
    key_range: Annotated[float, between(1e-3, 1e4)] = 10.0

    def members(self, customers: int) -> int:
        return self.population * self.turns


class _CloseSurrogate(Surrogate):
    confirm: _PositiveShare = 0.1
    interval: _Count = 1


class SurrogateGA(Published):
    name = "surrogate_ga"
    paper_generations = 200

    population: _Parents = 40
    surrogate: _CloseSurrogate = field(default_factory=_CloseSurrogate)
    hybrid: Flag = True
    network: Flag = True
    first_selection: Share = 0.8
    second_selection: Share = 0.8
    crossover: Share = 0.8
    local_mutation: Share = 0.1
    global_mutation: Share = 0.2
    similarity: Share = 0.5
    cost_credibility: Share = 0.8

    @property
    def uses_surrogate(self) -> bool:
        return self.network and (self.hybrid or self.surrogate.enabled)


SOLVERS: dict[str, type[SolverSettings]] = {
    kind.name: kind
    for kind in (Memetic, DifferentialEvolution, SimulationGA, PenaltyGA, Cuckoo, SurrogateGA)
}


def settings_for(solver: str | type, values: Mapping[str, Any]) -> SolverSettings:
    if isinstance(solver, type):
        return Own(solver, dict(values))
    return build(SOLVERS[checks.choice(solver, "solver", SOLVERS)], values, "settings")


def settings_in(values: Mapping[str, Any], file: str) -> SolverSettings:
    """From a solver's file. One that names no solver is for `memetic`, or for the one that
    has all its keys.
    """
    given = dict(values)
    name = given.pop("name", file if file in SOLVERS else None)
    if "_target_" in given:
        return Own(str(given.pop("_target_")), given)
    if name is None:
        fitting = [name for name, kind in SOLVERS.items() if given.keys() <= kind().values().keys()]
        names = ", ".join(fitting or SOLVERS)
        if "memetic" not in fitting and len(fitting) != 1:
            raise InputError(f"the solver file {file!r} needs the key name, with one of {names}")
        name = fitting[0]
    return settings_for(name, given)
