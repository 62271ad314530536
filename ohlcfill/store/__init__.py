"""The backfill folder and its format. docs/formats.md describes it."""
