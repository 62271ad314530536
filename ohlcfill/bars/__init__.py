"""What a bar is, and the rules for bad ones."""
