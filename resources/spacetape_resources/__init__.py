"""The icon, the real sample and the shipped layouts and catalogs."""
