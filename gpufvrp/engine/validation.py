"""Checks of what users hand to the engine. Kernels index with it unchecked. Each reads the host."""

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks


def _described(value: object) -> str:
    if isinstance(value, Tensor):
        return f"a {value.dtype} tensor of shape {list(value.shape)} on {value.device}"
    return checks.shown(value)


def tensor(
    value: object,
    name: str,
    shape: tuple[int | str, ...],
    dtype: torch.dtype | None,
    device: torch.device | None = None,
) -> Tensor:
    """An axis that is named may have any length but 0. Without a `dtype`, any finite reals do."""
    fits = (
        isinstance(value, Tensor)
        and value.ndim == len(shape)
        and all(
            size > 0 and want in (size, str(want))
            for size, want in zip(value.shape, shape, strict=True)
        )
        and dtype in (value.dtype, None)
        and device in (value.device, None)
    )
    if not fits or not isinstance(value, Tensor):
        wanted = f"a {dtype or 'real'} tensor of shape [{', '.join(map(str, shape))}]"
        raise InputError(
            f"{name} must be {wanted}{f' on {device}' * bool(device)}, not {_described(value)}"
        )
    if dtype is None and not value.isfinite().all():
        raise InputError(f"{name} must be finite")
    return value


def demands(value: object, customers: int, device: torch.device) -> Tensor:
    """A float32 copy on the device, from a tensor or an array."""
    value = torch.as_tensor(value.copy()) if isinstance(value, np.ndarray) else value
    found = tensor(value, "demands, with the depot first,", (customers + 1, "day"), None)
    found = found.detach().to(device, torch.float32, copy=True).contiguous()
    if found[0].any():
        raise InputError("demands[0] is the depot's, and must be 0")
    if (wrong := (found < 0) | (found > checks.LARGEST)).any():
        node, day = wrong.nonzero()[0].tolist()
        raise InputError(
            f"demands[{node}, {day}] is {float(found[node, day]):g}, but must be from 0 to "
            f"{checks.LARGEST:g}"
        )
    return found


def tours(value: object, name: str = "tours", like: Tensor | None = None) -> Tensor:
    """`like` sets the shape, where a length of 0 is any, and the device."""
    axes = ("population", "customers")
    shape = (
        axes
        if like is None
        else tuple(size or axis for size, axis in zip(like.shape, axes, strict=True))
    )
    found = tensor(value, name, shape, torch.long, None if like is None else like.device)
    customers = found.shape[1]
    wrong = (found.sort(1).values != torch.arange(1, customers + 1, device=found.device)).any(1)
    if wrong.any():
        member = int(wrong.long().argmax())
        missing = min(set(range(1, customers + 1)) - set(found[member].tolist()))
        raise InputError(
            f"{name}[{member}] must hold each of the customers 1 to {customers} once, "
            f"but it lacks {missing}"
        )
    return found


def plans(value: object, name: str = "plans", like: Tensor | None = None) -> Plans:
    if not isinstance(value, Plans) or value.tags is not None:
        raise InputError(f"{name} must be Plans(tours, starts), not {_described(value)}")
    checked = tours(value.tours, f"{name}.tours", like)
    if not tensor(value.starts, f"{name}.starts", tuple(checked.shape), torch.bool, checked.device)[
        :, 0
    ].all():
        raise InputError(f"{name}.starts must be true at position 0, where the first route begins")
    return Plans(checked, value.starts)  # afresh, since the tensors may have been changed in place
