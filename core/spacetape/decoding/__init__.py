"""The kit from which every format is built."""
