"""Instances, models and plans, with their validation. NumPy only."""
