"""The Python functions, one to a file. `make generated` writes their keywords from the table."""
