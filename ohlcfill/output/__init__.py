"""Rows of results as CSV, Parquet or a DataFrame, and as charts and pictures."""
