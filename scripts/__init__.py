"""Scripts that write parts of the project."""
