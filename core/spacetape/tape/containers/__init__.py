"""A module per family of containers. Each finds the records in one image, past any damage."""
