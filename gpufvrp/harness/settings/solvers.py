"""Each solver's settings. Importing them is quick, so bad ones are refused before torch loads.

The keys are described in docs/solvers.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, ClassVar

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks


def _count(default: int | None, least: int = 1, most: int = 10**6) -> Any:
    def check(value: Any, name: str) -> int | None:
        return None if value is None and default is None else checks.whole(value, name, least, most)

    return field(default=default, metadata={"check": check})


def _number(default: float | None, least: float = 0.0, most: float = 1.0) -> Any:
    def check(value: Any, name: str) -> float | None:
        return (
            None if value is None and default is None else checks.number(value, name, least, most)
        )

    return field(default=default, metadata={"check": check})


def _flag(default: bool) -> Any:
    return field(default=default, metadata={"check": checks.flag})


def _check_fields(settings: Any, group: str) -> None:
    for key in fields(settings):
        if check := key.metadata.get("check"):
            setattr(settings, key.name, check(getattr(settings, key.name), f"{group}.{key.name}"))


@dataclass
class SolverSettings:
    name: ClassVar[str]  # also that of its module
    paper_generations: ClassVar[int | None] = None
    unit: ClassVar[str] = "plans"  # what its throughput counts
    remedy: ClassVar[str | None] = None  # for when it finds no feasible plan

    def __post_init__(self) -> None:
        _check_fields(self, "solver")

    def values(self) -> dict[str, Any]:
        """By key, as a solver's file has them, less its name."""
        return asdict(self)

    @property
    def batches_runs(self) -> bool:
        """Whether several runs, each at its own credibility, can be one tensor program."""
        return False

    def require_able(self, rules: Sequence[str]) -> None:
        """Refuse the rules of a fleet that the solver would have to ignore."""


@dataclass
class Memetic(SolverSettings):
    name = "memetic"
    unit = "steps"

    population: int | None = _count(None, most=65536)
    steps: int = _count(2000, most=10**7)
    first_temperature: float = _number(1.0, 1e-6, 1e3)
    last_temperature: float = _number(0.05, 1e-6, 1e3)


def _refuse_fleets(name: str, rules: Sequence[str]) -> None:
    if rules:
        raise InputError(
            f"solver={name} plans for one depot and identical vehicles, and cannot "
            f"express {', '.join(rules)}; use the default solver, memetic"
        )


@dataclass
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


@dataclass
class Surrogate:
    enabled: bool = _flag(False)
    confirm: float = _number(0.03, least=1e-6)
    interval: int = _count(4)
    load: str | None = None
    save: str | None = None

    def __post_init__(self) -> None:
        _check_fields(self, "solver.surrogate")


@dataclass
class Published(SolverSettings):
    paper_samples: ClassVar[int] = 100
    remedy = "use the default solver, memetic"

    population: int | None = _count(None, least=4)
    surrogate: Surrogate = field(default_factory=Surrogate)
    polish: bool = _flag(False)
    polish_count: int = _count(4, most=65536)
    polish_steps: int | None = _count(None, most=10**7)

    def __post_init__(self) -> None:
        if not isinstance(self.surrogate, Surrogate):
            usual = asdict(type(self)().surrogate)
            given = checks.keys(self.surrogate, usual)
            self.surrogate = Surrogate(**(usual | dict(given)))
        super().__post_init__()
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


@dataclass
class DifferentialEvolution(Published):
    name = "differential_evolution"
    paper_generations = 100

    ranks: bool = _flag(True)
    scale: float = _number(0.5, most=2)
    first_crossover: float = _number(0.3)
    last_crossover: float = _number(0.9)


@dataclass
class SimulationGA(Published):
    name = "simulation_ga"
    paper_generations = 1000
    paper_samples = 50

    population: int = _count(30, least=2)
    crossover: float = _number(0.6)
    mutation: float = _number(0.3)


@dataclass
class PenaltyGA(Published):
    name = "penalty_ga"
    paper_generations = 500
    remedy = "give the solver more routes with solver.vehicles, or use the default solver"

    population: int = _count(100, least=2)
    crossover: float = _number(0.8)
    mutation: float = _number(0.3)
    vehicles: int | None = _count(None)
    fill: float = _number(0.95, least=0.01)
    penalty: float = _number(10.0, most=1e9)
    uniformity: float = _number(0.98)
    stagnation: int = _count(150)


@dataclass
class Cuckoo(Published):
    name = "cuckoo"
    paper_generations = 50
    remedy = PenaltyGA.remedy

    population: int = _count(30, least=2)
    hybrid: bool = _flag(True)
    turns: int = _count(5, most=1000)
    vehicles: int | None = _count(None)
    fill: float = _number(0.8, least=0.01)
    discovery: float = _number(0.25)
    levy_exponent: float = _number(1.5, 0.01, 2)
    levy_lambda: float | None = _number(None, 1.01, 3)
    key_range: float = _number(10.0, 1e-3, 1e4)

    def members(self, customers: int) -> int:
        return self.population * self.turns


@dataclass
class SurrogateGA(Published):
    name = "surrogate_ga"
    paper_generations = 200

    population: int = _count(40, least=2)
    surrogate: Surrogate = field(default_factory=lambda: Surrogate(confirm=0.1, interval=1))
    hybrid: bool = _flag(True)
    network: bool = _flag(True)
    first_selection: float = _number(0.8)
    second_selection: float = _number(0.8)
    crossover: float = _number(0.8)
    local_mutation: float = _number(0.1)
    global_mutation: float = _number(0.2)
    similarity: float = _number(0.5)
    cost_credibility: float = _number(0.8)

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
    return checks.build(
        SOLVERS[checks.choice(solver, "solver", SOLVERS)], values, f"solver {solver}"
    )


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
