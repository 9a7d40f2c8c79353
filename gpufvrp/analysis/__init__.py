"""Judging plans: exact evaluation, and risk simulation."""
