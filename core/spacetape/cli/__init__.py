"""The commands that need no window."""

from spacetape.cli.checking import catalog, check
from spacetape.cli.examining import dump, info
from spacetape.cli.terminal import Commands, progress_bar, show, tell
from spacetape.cli.writing import caveats, convert, export, simulate

COMMANDS = (info, check, catalog, dump, convert, export, simulate)
