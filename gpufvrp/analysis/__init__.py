"""Judging plans: exact evaluation, risk simulation and sweeps."""
