"""What runs a solver: its settings, the loop, the best plans and snapshots."""
