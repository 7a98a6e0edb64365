"""Controls that know nothing of tapes or of the state."""
