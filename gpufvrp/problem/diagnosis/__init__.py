"""Why no plan can be feasible, where that can be proved. Start at `proofs.py`."""
