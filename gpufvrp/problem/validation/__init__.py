"""Input that is wrong, too large, or probably not meant."""
