"""The schedule: its clock and hard limits in `rule.py`, and what it costs in `prices.py`."""
