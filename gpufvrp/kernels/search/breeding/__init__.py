"""Breeding: a child is a plan with a few routes of a mate, after a descent. Start at `child.py`."""
