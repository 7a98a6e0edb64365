"""Gaps, overlaps, clocks, duplicates and merging. Knows no instrument."""
