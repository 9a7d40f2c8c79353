"""The loop that runs every solver. Start at `generations.py`."""
