"""How messages put things."""
