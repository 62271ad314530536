"""Closed forms: the density, the distribution, draws, holes, first touches and estimators."""
