"""The model on `[population, ...]` tensors. This package defines what a plan costs."""
