"""The formats: a folder for each mission, and one for users' layouts."""

from spacetape.formats.registry import FORMATS
