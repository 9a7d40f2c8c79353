"""A network that learns what simulation says about routes, while the search runs."""
