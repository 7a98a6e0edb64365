"""What the report says, as lines to click."""
