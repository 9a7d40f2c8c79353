"""What runs a solver. Start at `search.py`."""
