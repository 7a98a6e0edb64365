"""The PHA tape: the pulse-height events that Goddard drew from the telemetry."""
