"""The tree of tapes, files and records."""
