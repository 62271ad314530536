"""JSON, as market APIs and pandas write it: parse it, find its tables, and join them."""
