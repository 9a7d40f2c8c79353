"""A day that has begun: what is past, and the rest of it as an instance of its own."""
