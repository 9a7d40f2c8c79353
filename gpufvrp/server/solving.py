"""What every job does in the solving process: reading what was sent, and searching."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gpufvrp.files.reading.instances import read_instance
from gpufvrp.files.reading.tables.columns.missing import NoPlaces
from gpufvrp.files.reading.tables.order_list.locating import NotPlaced
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.run.task import Result, Task
from gpufvrp.server.requests import require_few
from gpufvrp.settings.overrides import Overrides

# It is given the progress. It raises once the job is not wanted, and says whether to stop early.
Tell = Callable[[dict[str, Any]], Any]


@dataclass(frozen=True)
class Setup:
    """What the server was started with."""

    device: str = "auto"
    threads: int | None = None
    roads: str | None = None
    plans: Path = Path()


def read_sent(
    name: str, sent: Mapping[str, bytes], overrides: Overrides, setup: Setup
) -> tuple[Instance, Overrides]:
    """The server's roads are for places on the earth that have no matrix."""
    with_roads = replace(overrides, roads=setup.roads)
    try:
        instance = read_instance(Path(name), overrides, sent)
    except InputError as error:
        addressed = isinstance(error, NoPlaces | NotPlaced) or overrides.gaps == "skip"
        if not (setup.roads and addressed):
            raise
    else:
        require_few(instance.customers)
        measured = instance.has_matrix or instance.travel_times is not None
        if setup.roads is None or instance.lat_lon is None or measured:
            return instance, overrides
    return read_instance(Path(name), with_roads, sent), with_roads


def solved(
    task: Task, tell: Tell, keep: Callable[[Any], None] | None = None
) -> tuple[Result, Sequence[Any]]:
    """With the search's history. `keep` is given the best plan every few seconds."""
    from gpufvrp.kernels.devices import computing_on
    from gpufvrp.report.watching import Watching

    def note(status: Any) -> None:
        best = status.best.total if status.feasible else None
        if tell({"fraction": status.fraction, "best": best}) and status.fraction < 1:
            raise KeyboardInterrupt  # which ends the search, and keeps its best plan

    watching, options = Watching(task, note, keep=keep), task.options
    with computing_on(options.device, options.threads, task.too_small) as choice:
        return task.solve(choice.device, watching), watching.history
