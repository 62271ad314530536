"""Volatility time: profiles, their curves, and τ inside a bar."""
