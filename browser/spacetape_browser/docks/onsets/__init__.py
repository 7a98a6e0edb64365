"""The onsets of several channels, and their velocity dispersion."""
