"""The selection as a table of numbers."""
