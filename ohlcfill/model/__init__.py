"""Prices in, prices out: the scale, σ, volatility time, and the law of a bar."""
