"""The `spacetape` script: the core's commands, and those that need Qt, which only they load."""

import sys
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import click

from spacetape import __version__
from spacetape.cli import COMMANDS, Commands, arguments
from spacetape.model import tidy_up_on
from spacetape.pipeline import Request, demo_paths
from spacetape_browser import startup

_OWN_FLAGS = ("-h", "--help", "--version")


@click.command("browse")
@click.argument("paths", metavar="[PATH]...", nargs=-1, type=arguments.PATH)
@arguments.calibration
@arguments.opening
def window(paths: Sequence[Path], calibration: Path | None, request: Request) -> None:
    """Open tapes, folders or a saved view in the window. The word browse may be left out."""
    startup.run_window(paths, request, calibration)


@click.command()
def demo() -> None:
    """Open the window on a simulated tape and a real sample."""
    startup.run_window(demo_paths(), Request())


class _WindowByDefault(Commands):
    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        if args[:1] == ["window"]:  # the command's earlier name
            args = [str(window.name), *args[1:]]
        first = args[0] if args else ""
        if first in self.commands or first in _OWN_FLAGS:
            return super().parse_args(context, args)
        if first.isalpha() and not Path(first).exists():
            near = get_close_matches(first.lower(), self.commands, n=1)
            hint = f" Did you mean {near[0]}?" if near else ""
            context.fail(f"{first!r} is neither a command nor a file.{hint}")
        return super().parse_args(context, [str(window.name), *args])


@click.group(
    cls=_WindowByDefault,
    commands=[window, demo, *COMMANDS],
    subcommand_metavar="[PATH]... | COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="spacetape")
def commands() -> None:
    """Browse restored spacecraft tapes.

    With no command, opens each PATH in the window: a tape image, a folder or tar of NSSDC files,
    a converted HDF5 file, or a saved view. The reading options of info work here too.
    """


def main() -> None:
    if getattr(sys, "frozen", False):
        import multiprocessing  # slow to import, and only the standalone build needs this

        multiprocessing.freeze_support()
    tidy_up_on("SIGTERM", "SIGHUP")
    commands(prog_name="spacetape")
