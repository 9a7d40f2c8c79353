"""A plan as its driver meets it, beside an earlier plan, and beside its simulation."""
