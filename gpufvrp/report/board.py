"""TensorBoard events."""

import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.report.pictures import route_map
from gpufvrp.report.status import Status


def _writer_class() -> Any:
    """TensorBoard loads boto3 if Ray has brought it along: a second's work, to write to S3."""
    hidden = "boto3" not in sys.modules
    if hidden:
        sys.modules["boto3"] = None  # type: ignore[assignment]
    try:
        from torch.utils.tensorboard import SummaryWriter
    finally:
        if hidden:
            del sys.modules["boto3"]
    return SummaryWriter


class Board:
    def __init__(self, folder: Path) -> None:
        self.writer = _writer_class()(str(folder), flush_secs=5)

    def __call__(self, status: Status) -> None:
        parts = asdict(status.best)
        del parts["duration"], parts["prizes"], parts["standard_error"]  # a search has none
        scalars = {
            "cost/best": parts.pop("total"),
            "cost/mean": status.mean,
            "cost/worst": status.worst,
            **{f"parts/{name}": value for name, value in parts.items()},
            "search/feasible": float(status.feasible),
            "search/diversity": status.diversity,
            "search/throughput": status.evaluations_a_second,
            **status.figures,
        }
        for tag, value in scalars.items():
            self.writer.add_scalar(tag, value, status.iteration)

    def finish(
        self, instance: Instance, plan: Plan, settings: Mapping[str, Any], picture: bool = True
    ) -> None:
        step = plan.run.iterations if plan.run else 0
        if picture and (pixels := route_map(instance, plan)) is not None:
            self.writer.add_image("routes", pixels, step, dataformats="HWC")
        hparams = {
            key: value if isinstance(value, int | float | str) else str(value)
            for key, value in settings.items()
            if value is not None
        }
        metrics = {f"final/{name}": value for name, value in asdict(plan.cost).items()}
        self.writer.add_hparams(hparams, metrics | {"final/routes": len(plan.routes)}, run_name=".")
        self.writer.close()
