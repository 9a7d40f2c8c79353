"""The names of the JSON formats that are both read and written, from version 1 on.

A file is written in the first version that can hold it, so that older programs can read it too.
"""

INSTANCE = ("gpufvrp-instance/1", "gpufvrp-instance/2", "gpufvrp-instance/3")
SOLUTION = ("gpufvrp-solution/1", "gpufvrp-solution/2", "gpufvrp-solution/3")
