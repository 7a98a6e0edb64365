"""The list of channels that can be plotted."""
