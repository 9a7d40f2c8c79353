"""The names of the JSON formats, newest first. The newest is written, and all are read."""

INSTANCE = tuple(f"gpufvrp-instance/{version}" for version in (4, 3, 2, 1))
SOLUTION = tuple(f"gpufvrp-solution/{version}" for version in (4, 3, 2, 1))
