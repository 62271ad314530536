"""Time: sessions and calendars, where bars and their points fall, and volatility time.

Times are microseconds since 1970: instants where there is a zone, else clock readings.
"""
