"""From an instance to a finished plan."""
