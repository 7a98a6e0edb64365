"""The files that spacetape writes, and the reader of its own HDF5."""
