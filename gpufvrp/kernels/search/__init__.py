"""The search kernel: annealing by ruin and recreate, and breeding. Start at `anneal.py`."""
