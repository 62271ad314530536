"""From a file or a frame to bars or events: bytes, then a `Table`, then its `Layout`."""
