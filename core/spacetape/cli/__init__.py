"""The commands that need no window."""

from spacetape.cli.calculating import dispersion, spectrum
from spacetape.cli.checking import catalog, check
from spacetape.cli.command_line import export_arguments, quoted
from spacetape.cli.examining import dump, info
from spacetape.cli.plotting import plot
from spacetape.cli.reads import combine, compare, extract
from spacetape.cli.terminal import Commands, progress_bar, show, tell
from spacetape.cli.writing import convert, export, simulate

COMMANDS = (
    info,
    check,
    catalog,
    dump,
    compare,
    combine,
    extract,
    convert,
    export,
    plot,
    spectrum,
    dispersion,
    simulate,
)
