"""The polar plot of a sectored channel, and the statistics of the selection."""
