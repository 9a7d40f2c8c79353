"""Reading instances and plans."""
