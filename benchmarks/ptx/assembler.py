"""What the CUDA toolkit's ptxas makes of a kernel."""

import os
import re
import subprocess

from gpufvrp.kernels.cuda_build import compile_for_cuda, kernel_named

_FIGURES = {
    "registers": r"Used (\d+) registers",
    "stack bytes": r"(\d+) bytes stack frame",
    "spill bytes": r"(\d+) bytes spill stores",
    "shared bytes": r"(\d+) bytes smem",
}


def assembled(name: str, architecture: int) -> dict[str, int]:
    ptx = compile_for_cuda(kernel_named(name), architecture, ptx=True).read_text()
    command = ["ptxas", "-v", f"-arch=sm_{architecture}", "-o", os.devnull, "-"]
    done = subprocess.run(command, input=ptx, capture_output=True, text=True)
    # Warp's PTX may bear a newer version than ptxas knows.
    if known := re.search(r"current version is '([\d.]+)'", done.stderr):
        ptx = re.sub(r"(?m)^\.version .*", f".version {known[1]}", ptx)
        done = subprocess.run(command, input=ptx, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return {
        title: max(map(int, re.findall(pattern, done.stderr)), default=0)
        for title, pattern in _FIGURES.items()
    }
