"""The searches for special events, and the user's own intervals."""
