"""What is known of bars besides their prices. Each kind loads, checks, fits and applies itself.

A kind is a module named after its option, with a `KIND` in it, and its name in `kinds`.
"""
