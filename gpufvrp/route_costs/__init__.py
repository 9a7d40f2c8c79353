"""Planning with a user's own costly cost, which a network learns from a few calls."""
