"""`gpufvrp doctor`."""

import platform
from importlib.metadata import version

from gpufvrp.cli.config import Config
from gpufvrp.report.terminal import say


def run(config: Config, plan_files: list[str]) -> int:
    """Exits with 1 if a check fails. Having no GPU is no failure."""
    import torch

    from gpufvrp.analysis.parity import parity_checks
    from gpufvrp.kernels.devices import choose_device, computing_on, gpu_obstacle

    packages = ", ".join(f"{name} {version(name)}" for name in ("gpufvrp", "torch", "warp-lang"))
    say(f"{packages}, Python {platform.python_version()} on {platform.platform(terse=True)}")
    if config.device.startswith("cuda"):
        names = [str(choose_device(config.device).device)]
    else:
        names = ["cpu"]
        for index in range(max(torch.cuda.device_count(), 1) if config.device == "auto" else 0):
            if obstacle := gpu_obstacle(index):
                say(f"cuda:{index} cannot be used: {obstacle}")
            else:
                names.append(f"cuda:{index}")
    failed = False
    for name in names:
        with computing_on(name, config.threads) as choice:
            say(choice.description, "bold")
            for title, passed, detail in parity_checks(choice.device):
                say(
                    f"  {'ok' if passed else 'FAILED':6} {title}: {detail}", "" if passed else "red"
                )
                failed |= not passed
    return int(failed)
