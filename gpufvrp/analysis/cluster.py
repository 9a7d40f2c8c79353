"""Starting or joining a Ray cluster."""

import logging
import os
import site
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from gpufvrp.problem.errors import InputError, warn

RETRIES = 5  # of a task whose worker was lost


@contextmanager
def connected(cluster: str, cores: int | None = None, show_logs: bool = False) -> Iterator[Any]:
    """Yields Ray. `cluster` is `local` for a new one here, or the address of a running one."""
    with _private_surroundings() if cluster == "local" else nullcontext():
        try:
            import ray
        except ImportError:
            raise InputError("cluster needs Ray; install this package's ray extra") from None
        if ray.is_initialized():
            yield ray
            return
        local: dict[str, Any] = (
            {"num_cpus": cores, "include_dashboard": False} if cluster == "local" else {}
        )
        try:
            ray.init(cluster, logging_level=logging.ERROR, log_to_driver=show_logs, **local)
        except (ConnectionError, ValueError) as error:
            raise InputError(f"cluster={cluster} cannot be reached: {error}") from None
        try:
            yield ray
        finally:
            ray.shutdown()


def uses_gpus(ray: Any, device: str) -> bool:
    """Whether each task should take one GPU, and not one core."""
    if device == "cpu":
        return False
    obstacle: str | None = "the cluster has no GPU"
    if listed := ray.cluster_resources().get("GPU", 0) >= 1:
        # Ray lists any GPU that has a driver, so a worker must find out whether we can use it.
        obstacle = ray.get(ray.remote(num_gpus=1, max_retries=RETRIES)(_obstacle_here).remote())
    if obstacle and device != "auto":
        raise InputError(f"device={device} cannot be used: {obstacle}")
    if obstacle and listed:
        warn(f"the cluster's cores are used, and not its GPUs: {obstacle}")
    return not obstacle


def _obstacle_here() -> str | None:
    from gpufvrp.kernels.devices import gpu_obstacle

    return gpu_obstacle(0)


@contextmanager
def _private_surroundings() -> Iterator[None]:
    """Keep a local cluster on loopback, and from calling out.

    Even with its statistics off, Ray asks the clouds' metadata services where it runs, unless
    its home folder holds a cluster file. So its processes get a home of their own that does.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        changes = {
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system, this means loopback only
            "PYTHONUSERBASE": site.getuserbase(),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
            "HOME": home,
        }
        before = {name: os.environ.get(name) for name in changes}
        os.environ.update(changes)
        try:
            yield
        finally:
            for name, value in before.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value
