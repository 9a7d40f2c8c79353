"""The typed configuration, and its registration with Hydra."""

from dataclasses import asdict, field
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from gpufvrp.problem.generate import Recipe
from gpufvrp.problem.model import Model
from gpufvrp.problem.validation.declared import Number, Positive
from gpufvrp.settings.options import Options
from gpufvrp.settings.overrides import Overrides
from gpufvrp.settings.recorded import flattened, search_settings
from gpufvrp.settings.solvers import SOLVERS
from gpufvrp.settings.sweep import SweepSettings


class Config(Options):
    """The keys are described in docs/cli.md."""

    file: str | None = None
    output: str | None = None
    initial: str | None = None
    resume: str | None = None
    checkpoint_seconds: Number = 5.0
    report: bool = True
    precision: Positive | None = None
    alike: list[str] = field(default_factory=list)
    cluster: str | None = None
    every_build: bool = False
    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = None
    solver: Any = MISSING
    model: Model = field(default_factory=Model)
    instance: Overrides = field(default_factory=Overrides)
    sweep: SweepSettings = field(default_factory=SweepSettings)
    generate: Recipe = field(default_factory=Recipe)

    def inputs(self) -> list[str]:
        """All that is read, but for plans. Some names may be a sheet's or a router's."""
        tables = self.instance.tables()
        names = [self.file, self.instance.roads, *tables, *self.renewed_files()]
        return [*filter(None, names), *(name.rpartition("#")[0] for name in tables if "#" in name)]

    def saved_files(self) -> dict[str, str]:
        """By key, those that are written outside the output folder."""
        return self._files(".save", ".journal")

    def renewed_files(self) -> list[str]:
        """Weights and journals, which may be read and then saved again."""
        return list(self._files(".load", ".journal").values())

    def _files(self, *endings: str) -> dict[str, str]:
        settings = search_settings(self, self.solver, self.model).items()
        return {key: v for key, v in settings if key.endswith(endings) and isinstance(v, str)}

    def search_settings(self) -> dict[str, Any]:
        overrides = dict(flattened(self.instance.portable(), "instance."))
        return search_settings(self, self.solver, self.model) | overrides


def register() -> None:
    ConfigStore.instance().store("schema", Config)


def known_keys() -> dict[str, list[str]]:
    """Each key, with the solvers that have it if it is one of theirs."""
    keys: dict[str, list[str]] = {key: [] for key, _ in flattened(asdict(Config()))}
    for name, settings in SOLVERS.items():
        for key, _ in flattened(asdict(settings()), "solver."):
            keys.setdefault(key, []).append(name)
    return keys
