"""The search kernel. Start at `anneal.py`."""
