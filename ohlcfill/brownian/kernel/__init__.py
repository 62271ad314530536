"""One stretch of path between two walls, and the tools that every route shares."""
