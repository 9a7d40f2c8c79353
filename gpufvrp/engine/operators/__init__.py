"""Stateless operators on whole populations."""
