"""Order lists, with their places and depots. Start at `orders.py`."""
