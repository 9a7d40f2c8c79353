"""What every solver is built on. Start at `algorithm.py`."""
