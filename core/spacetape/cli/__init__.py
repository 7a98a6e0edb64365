"""The commands that need no window."""

from spacetape.cli.examining import check, dump, info
from spacetape.cli.writing import convert, export, simulate

COMMANDS = (info, check, dump, convert, export, simulate)
