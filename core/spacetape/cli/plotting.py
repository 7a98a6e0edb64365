"""The command `plot`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from spacetape.cli import arguments
from spacetape.cli.calculating import chosen_archive, draw_against, refuse_beside
from spacetape.cli.terminal import caveats, progress_bar, tell
from spacetape.io import inputs_of
from spacetape.model.errors import SpacetapeError
from spacetape.model.times import as_datetime
from spacetape.pipeline import Request, open_for_analysis, unused_warning


def _limits(text: str) -> tuple[float, float] | None:
    if text.strip().lower() == "auto":
        return None
    try:
        low, high = map(float, text.replace("−", "-").split(":"))
    except ValueError:
        raise SpacetapeError(f"{text!r} are no limits. Write such as 0.1:1e4, or auto.") from None
    return low, high


@click.command()
@arguments.inputs
@arguments.output("A file that ends in .pdf, .svg or .png.")
@arguments.selection
@click.option("--panel", "shared", metavar="A,B", multiple=True, help="These share a panel.")
@click.option("--spectrogram", metavar="SPECIES", multiple=True, help="Such as protons, or all.")
@click.option("--group", default="name", metavar="BY", help="A panel per name, channel or unit.")
@click.option("--scale", metavar="log,linear", multiple=True, help="For all panels, or for each.")
@click.option("--limits", metavar="LOW:HIGH,auto", multiple=True, help="Likewise.")
@click.option("--no-sectors", is_flag=True, help="Leave out the sector image.")
@click.option("--no-findings", is_flag=True, help="Leave out the marks of findings.")
@click.option("--size", metavar="WxH", help="Such as 7.5x5 (inches), 18x12cm, or a width: 89mm.")
@click.option("--font-size", default=8.0, metavar="POINTS", help="Default: 8.")
@click.option("--title", metavar="TEXT", help="In place of the instrument's name. '' for none.")
@click.option("--letters", is_flag=True, help="Mark the panels (a), (b) and so on.")
@click.option("--dpi", default=288.0, metavar="N", help="Of a PNG, and of images. Default: 288.")
@arguments.against
@arguments.opening
def plot(paths: Sequence[Path], output: Path, request: Request, **given: Any) -> None:
    """Draw a figure of tapes or of a saved view. This needs no display.

    Each name or pattern of --channels gets a panel, and each --panel follows them.
    """
    from spacetape import figures  # most commands need none of it

    figures.figure_kind(output)
    words = (given[name] for name in ("font_size", "title", "letters", "dpi"))
    style = figures.FigureStyle(*figures.parse_size(given["size"]), *words)
    arrangement = figures.Arrangement(
        given["group"].lower(),
        arguments.comma_list(given["scale"]),
        [_limits(text) for text in arguments.comma_list(given["limits"])],
        sectors=not given["no_sectors"],
        findings=not given["no_findings"],
    )
    view, is_view = None, any(path.suffix.lower() == figures.VIEW_SUFFIX for path in paths)
    if given["against"]:
        if is_view:
            raise SpacetapeError("--against needs the tapes themselves, and not a saved view.")
        refuse_beside(
            "--against", panel=given["shared"], **_given("group", "scale", "limits", "spectrogram")
        )
        with progress_bar():
            draw_against(archive := chosen_archive(paths, request, given), output, style, given)
        for line in (*caveats([archive], [(None, None)]), f"Wrote {output}"):
            tell(line)
        return
    if is_view:
        if len(paths) > 1 or request != Request():
            raise SpacetapeError("A saved view says which tapes to read, and how. Give it alone.")
        view = figures.read_view(paths[0])
        view = replace(
            view,
            display=replace(view.display, **_given("average", "dead_time", "where")),
            **_given("calibration"),
        )
    channels = [*(given["channels"] or ()), *given["shared"]] or None
    unused: list[str] = []
    with progress_bar():
        archives = (
            view.open(unused) if view else open_for_analysis(paths, request, given["calibration"])
        )
        choices = {name: given[name] for name in ("start", "stop", "average", "dead_time", "where")}
        choices["spectrograms"] = arguments.comma_list(given["spectrogram"])
        spec = arrangement.apply(figures.choose_plot(archives, channels, view=view, **choices))
        inputs = [*inputs_of(*archives), *paths[: bool(view)]]
        figures.write_figure(spec, style, output, inputs, given["overwrite"])
    if unused:
        tell(f"Warning: {unused_warning(unused)}")
    for line in caveats(archives, [(as_datetime(spec.span[0]), as_datetime(spec.span[1]))]):
        tell(line)
    tell(f"Wrote {output}")


def _given(*names: str) -> dict[str, Any]:
    """Those of these options that the user wrote, even at their defaults."""
    context = click.get_current_context()
    written = (n for n in names if context.get_parameter_source(n) != ParameterSource.DEFAULT)
    return {name: context.params[name] for name in written}
