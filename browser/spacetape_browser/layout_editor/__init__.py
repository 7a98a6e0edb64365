"""Describing a format: the layout editor, and choosing a layout."""
