"""Several trips, release times, and the moves that they need."""
