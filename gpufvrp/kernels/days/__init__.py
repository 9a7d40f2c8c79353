"""The simulation kernel. Start at `play.py`."""
