"""Interval arithmetic over a tape. Every enclosure that a claim rests on is made here."""
