"""Measurements of quality and speed. Not part of the installed package."""
