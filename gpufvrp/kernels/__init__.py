"""Fused Warp kernels that work in place on torch tensors, and their launch."""
