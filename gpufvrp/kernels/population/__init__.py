"""Kernels for what a population does position by position, which tensors would loop over."""
