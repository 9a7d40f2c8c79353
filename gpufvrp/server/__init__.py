"""`gpufvrp serve`: the HTTP front, and the process that solves behind it."""
