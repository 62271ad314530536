"""`backfill`: keep a folder of filled paths in step with the bar files."""
