"""The commands that need no window."""

from spacetape.cli.examining import check, dump, info
from spacetape.cli.terminal import Commands, progress_bar, show, tell
from spacetape.cli.writing import caveats, convert, export, simulate

COMMANDS = (info, check, dump, convert, export, simulate)
