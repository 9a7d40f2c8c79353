"""Distances: from places, or from a matrix."""
