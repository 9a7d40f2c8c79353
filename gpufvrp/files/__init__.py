"""Reading instances, and reading and writing plans."""
