"""Road matrices."""
