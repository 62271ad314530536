"""What the evidence makes of a bar: a law that is exact, pieced or chained."""
