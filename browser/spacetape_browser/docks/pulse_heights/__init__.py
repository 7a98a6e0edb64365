"""Histograms, densities and tallies of the pulse-height events."""
