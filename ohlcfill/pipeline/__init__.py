"""The steps that commands share: load bars, place them in time, and cut the work into blocks."""
