"""The RATES tape: every count rate, as Goddard decompressed it from the telemetry."""
