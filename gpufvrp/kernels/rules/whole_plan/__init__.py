"""Rules that no single route can keep or break."""
