"""A machine that executes the kernels' CUDA code with no GPU. Start at `machine.py`."""
