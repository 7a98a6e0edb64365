"""Rate against energy."""
