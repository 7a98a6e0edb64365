"""A channel against position, or against any other column."""
