"""Faster routes to the numbers that `exact` defines."""
