"""Step 1: files as grids, and what a single cell says."""
