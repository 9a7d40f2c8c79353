"""One file an algorithm, and the loop that runs them all."""
