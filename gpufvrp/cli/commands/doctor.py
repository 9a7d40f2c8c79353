"""`gpufvrp doctor`."""

import os
import platform
import traceback
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path

from gpufvrp.cli.config import Config
from gpufvrp.files.text import write_text
from gpufvrp.report.terminal import say
from gpufvrp.settings.solvers import SOLVERS

# A build for CUDA takes about half a minute, so a GPU gets the one with the most common code.
_USUAL_BUILDS = ("search, recourse", "search, windows, recourse")
_FAILED = "FAILED"


def run(config: Config, plan_files: list[str]) -> int:
    """Exits with 1 if a check fails or a GPU cannot be used. Having no GPU is no failure."""
    path, lines = Path(config.output or ".") / "doctor.txt", []
    path.parent.mkdir(parents=True, exist_ok=True)
    say("```")  # so that it stays a block where it is pasted
    for line in _findings(config):
        say(line, "red" if line.lstrip().startswith(_FAILED) else "")
        lines.append(line)
        write_text(path, "\n".join([*lines, ""]))  # a crash in the driver must not lose them
    say("```")
    say(f"You can paste this block into a bug report. It is also in {path}.")
    return int(any(line.lstrip().startswith(_FAILED) for line in lines))


def _findings(config: Config) -> Iterator[str]:
    import torch

    from gpufvrp.kernels.devices import driver_report, gpu_obstacle

    packages = ", ".join(f"{name} {version(name)}" for name in ("gpufvrp", "torch", "warp-lang"))
    yield f"{packages}, Python {platform.python_version()} on {platform.platform(terse=True)}"
    yield f"{os.cpu_count()} cores ({platform.machine()}); torch's CUDA: {torch.version.cuda}"
    yield from (listed := driver_report())
    indexes = range(max(torch.cuda.device_count(), bool(listed)))
    if config.device != "auto":
        indexes = range(0)
    named = [int(config.device.partition(":")[2] or 0)] * config.device.startswith("cuda")
    names = ["cpu"]
    for index in named or indexes:
        if obstacle := gpu_obstacle(index):
            yield f"{_FAILED} cuda:{index} cannot be used: {obstacle}"
        else:
            names.append(f"cuda:{index}")
    if config.device == "auto" and not indexes:
        yield f"There is no GPU: {gpu_obstacle(0)}"
    for name in names[len(names) > 1 and not config.every_build :]:  # a GPU is held to the CPU
        yield from _device_checks(config, name)


def _device_checks(config: Config, device: str) -> Iterator[str]:
    from gpufvrp.doctor.device_check import device_checks, solver_checks
    from gpufvrp.kernels.devices import computing_on
    from gpufvrp.kernels.search.builds import BUILDS

    with computing_on(device, config.threads) as choice:
        yield choice.description
        usual = _USUAL_BUILDS if device == "cpu" else _USUAL_BUILDS[1:]
        groups = {
            name: partial(device_checks, choice.device, BUILDS[name])
            for name in (BUILDS if config.every_build else usual)
        }
        if device != "cpu":
            groups |= {
                name: partial(solver_checks, device, BUILDS[usual[0]], name) for name in SOLVERS
            }
        for name, checks in groups.items():
            try:
                for title, passed, detail in checks():
                    yield f"  {'ok' if passed else _FAILED:6} {title}: {detail}"
            except Exception:  # whatever it is, it belongs in the file
                yield f"  {_FAILED} {name}: {traceback.format_exc()}"
