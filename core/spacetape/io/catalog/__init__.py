"""Catalogs: tables with a row for each file of each tape."""

from spacetape.io.catalog.table import read_catalog, shipped_catalogs, write_catalog

__all__ = ["read_catalog", "shipped_catalogs", "write_catalog"]
