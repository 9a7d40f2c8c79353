"""The names of the JSON formats, newest first. The newest is written, and all are read."""

INSTANCE = ("gpufvrp-instance/3", "gpufvrp-instance/2", "gpufvrp-instance/1")
SOLUTION = ("gpufvrp-solution/3", "gpufvrp-solution/2", "gpufvrp-solution/1")
