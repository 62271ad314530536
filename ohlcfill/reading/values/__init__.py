"""From cells to numbers and stamps."""
