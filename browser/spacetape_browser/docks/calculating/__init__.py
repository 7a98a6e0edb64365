"""What the docks that calculate from the selection or the view have in common."""
