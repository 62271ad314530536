"""Forward and backward passes over cells of the range, for laws that have no closed form."""
