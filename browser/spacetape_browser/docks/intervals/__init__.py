"""Onsets, beams and the user's own intervals."""
