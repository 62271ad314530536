"""Which cells are what."""
