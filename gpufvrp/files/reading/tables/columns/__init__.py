"""Step 2: which role each column has, and the account of what became of it."""
