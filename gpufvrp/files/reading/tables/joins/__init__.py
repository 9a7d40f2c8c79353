"""Step 4: which row of one table belongs to which of another."""
