"""The search kernel: ruin and recreate under annealing. Start at `anneal.py`."""
