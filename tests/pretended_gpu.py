"""CPU tensors that claim to be on CUDA, so that the host's code for a GPU runs without one."""

from contextlib import ExitStack, contextmanager
from unittest import mock

import torch
import warp as wp
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

from gpufvrp.kernels import devices, runtime

CUDA, CPU = torch.device("cuda", 0), torch.device("cpu")
_MAY_MIX = {"copy_", "new_tensor", "as_tensor", "tensor", "set_state"}
_READS = {"to", "cpu", "tolist", "item", "__float__", "__int__", "__bool__", "__index__"}


class MixedDevices(AssertionError):
    pass


class Generator(torch.Generator):
    def __new__(cls, device="cpu"):
        return super().__new__(cls)

    def __init__(self, device="cpu"):
        self.on_gpu = torch.device(device).type == "cuda"


def on_gpu(value):
    return getattr(value, "on_gpu", False)


class Pretence(TorchFunctionMode):
    """While `is_full()`, whatever is computed on the device runs out of memory. While there is
    an `error()`, nothing on it can even be read.
    """

    def __init__(self):
        super().__init__()
        self.operations, self.is_full, self.error = 0, lambda: False, lambda: None
        self.kinds = set()

    def __torch_function__(self, func, types, args=(), kwargs=None):
        kwargs, name = dict(kwargs or {}), func.__name__
        if name == "__get__" and func.__self__.__name__ == "device":
            return CUDA if on_gpu(args[0]) else CPU
        tensors = [leaf for leaf in tree_leaves([args, kwargs]) if isinstance(leaf, Tensor)]
        there, target = any(map(on_gpu, tensors)), kwargs.pop("device", None)
        if name == "to" and isinstance(args[-1], Tensor) and len(args) == 2:
            target, args = CUDA if on_gpu(args[1]) else CPU, (args[0], args[1].dtype)
            tensors, there = args[:1], on_gpu(args[0])
        elif name in ("to", "cpu"):
            named = [a for a in args[1:] if isinstance(a, str | torch.device)]
            target = CPU if name == "cpu" else next(iter(named), target)
            args = [a for a in args if not isinstance(a, str | torch.device)]
        if name in ("numpy", "__array__") and there:
            raise MixedDevices("NumPy cannot read a tensor on the GPU")
        if name == "copy_":
            there = on_gpu(args[0])
        elif name in ("__getitem__", "__setitem__") and on_gpu(args[0]):
            tensors = [t for t in args[2:] if isinstance(t, Tensor)]  # indices may be anywhere
        if there and name not in _MAY_MIX and any(t.ndim and not on_gpu(t) for t in tensors):
            raise MixedDevices(f"{name} was given tensors on two devices")
        there = there if target is None else torch.device(target).type == "cuda"
        if "generator" in kwargs and on_gpu(kwargs["generator"]) != there:
            raise MixedDevices(f"{name} was given the other device's generator")
        reads = name in _READS and any(map(on_gpu, tensors))
        if reads and (error := self.error()):
            raise error
        result = func(*args, **kwargs)
        if args and result is args[0] and on_gpu(result) != there:
            result = result.clone()
        made = [leaf for leaf in tree_leaves(result) if isinstance(leaf, Tensor)]
        if there and made:
            self.operations += 1
            self.kinds.add(name)
            if error := self.error():
                raise error
            if self.is_full():
                raise torch.OutOfMemoryError
        for tensor in made if there else ():
            tensor.on_gpu = True
        return result


@contextmanager
def pretended_gpu():
    """Kernels run as they do on the CPU, and every tensor that they get must claim the GPU."""
    from_torch, launcher = wp.from_torch, runtime.Launcher.__init__
    call, real = runtime.Launcher.__call__, torch._C.DisableTorchFunction

    def array(tensor, **options):
        with real():
            return from_torch(tensor, **options)

    def launching_here(self, kernel, device, lanes=None):
        launcher(self, kernel, CPU, lanes)
        self.claims_gpu = device.type == "cuda"

    def checked_call(self, blocks, *arguments, **options):
        if any(isinstance(a, Tensor) and on_gpu(a) != self.claims_gpu for a in arguments):
            raise MixedDevices(f"{self.kernel.key} was given a tensor on the other device")
        call(self, blocks, *arguments, **options)

    stand_ins = [
        (torch, "Generator", Generator),
        (torch.cuda, "is_available", lambda: True),
        (torch.cuda, "device_count", lambda: 1),
        (torch.cuda, "synchronize", lambda device: None),
        (torch.cuda, "get_device_name", lambda index: "a pretended GPU"),
        (torch.cuda, "get_device_capability", lambda index: (8, 9)),
        (torch.cuda, "mem_get_info", lambda device: (6 * 2**30, 24 * 2**30)),
        (devices.wp, "get_cuda_device_count", lambda: 1),
        (wp, "from_torch", array),
        (wp, "device_from_torch", lambda device: wp.get_device("cpu")),
        (runtime.Launcher, "__init__", launching_here),
        (runtime.Launcher, "__call__", checked_call),
        (runtime.Launcher, "usual_lanes", staticmethod(lambda device: 1)),
    ]
    runtime.start_warp()
    with ExitStack() as stack:
        for owner, name, value in stand_ins:
            stack.enter_context(mock.patch.object(owner, name, value))
        yield stack.enter_context(Pretence())
