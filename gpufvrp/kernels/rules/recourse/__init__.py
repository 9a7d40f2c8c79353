"""The expected detours of refills, in closed form."""
