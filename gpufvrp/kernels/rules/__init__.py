"""A file for each rule, or a folder for a large one. `composition.py` finds them all."""
