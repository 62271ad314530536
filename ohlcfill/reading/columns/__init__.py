"""Which columns are what."""
