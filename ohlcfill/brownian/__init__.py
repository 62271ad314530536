"""The mathematics, on arrays: no files, no clocks, no pandas.

B is Brownian motion on [0, 1] from B(0) = 0, and h, l, c are its high, low and close. Below
`shape.standardise`, σ = 1. Bars lie along the last axis. docs/method.md has the derivations.
"""
