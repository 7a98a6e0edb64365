"""CDF files that follow the ISTP guidelines."""
