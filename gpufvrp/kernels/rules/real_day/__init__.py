"""The times of the real day, in closed form."""
