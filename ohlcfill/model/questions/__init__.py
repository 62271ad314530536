"""The questions that are put to a law: the path, its average, and what became of an order."""
