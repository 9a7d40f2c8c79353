"""The names and versions of the JSON formats that are both read and written."""

INSTANCE = "gpufvrp-instance/1"
SOLUTION = "gpufvrp-solution/1"
