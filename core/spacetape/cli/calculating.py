"""Results that are not against time: `spectrum`, `dispersion`, and what `--against` gives."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import caveats, progress_bar, show, table_lines, tell
from spacetape.io import inputs_of
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.times import format_time, parse_range, to_millis
from spacetape.pipeline import Request, only_archive, open_for_analysis

if TYPE_CHECKING:
    from spacetape.analysis.internal import Profile
    from spacetape.figures import FigureStyle

Choices = Mapping[str, Any]
"""The values of `arguments.selection`."""


def chosen_archive(paths: Sequence[Path], request: Request, given: Choices) -> Archive:
    """The one instrument at the `paths`, calibrated, under the condition and cut to the time."""
    archives = open_for_analysis(paths, request, given["calibration"])
    archive = only_archive(archives, ", ".join(map(str, paths[:3])))
    kept = archive.where(given["where"]) if given["where"] else archive
    return kept.select(given["start"], given["stop"])


def facts_of(archive: Archive, given: Choices) -> list[str]:
    """The time that a result is of, and what was done to its samples."""
    whole = (archive.whole or archive).span or (0, 0)
    ends = zip(parse_range(given["start"], given["stop"]), whole, strict=True)
    facts = (
        " to ".join(format_time(usual if end is None else end) for end, usual in ends) + " UTC",
        archive.condition and f"where {archive.condition}",
        archive.calibration and f"calibration {archive.calibration.path.name}",
        given["dead_time"] and f"dead time {given['dead_time'] * 1e6:g} µs",
    )
    return [fact for fact in facts if fact]


def refuse_beside(flag: str, **others: object) -> None:
    """Those of the `others` that were given have no meaning with the `flag`."""
    if given := [name for name, value in others.items() if value]:
        raise SpacetapeError(f"--{given[0]} cannot be used with {flag}. Leave it out.")


def binned(archive: Archive, usual: Iterable[str], given: Choices) -> list["Profile"]:
    """The chosen channels, or else the `usual` ones, as `--against` and `--bins` ask."""
    from spacetape.analysis.internal import match_channels, parse_bins, profiles

    refuse_beside("--against", average=given["average"])
    names = match_channels(archive, given["channels"] or usual)
    bins = parse_bins(given["bins"] or "50")
    found = profiles(archive, names, given["against"], bins, dead_time=given["dead_time"])
    if not any(len(profile.series) for profile in found):
        raise SpacetapeError(
            f"No sample of {archive.name} lies in these bins of {given['against']}. Choose other "
            "bins, channels or times."
        )
    return found


def draw_against(archive: Archive, output: Path, style: "FigureStyle", given: Choices) -> None:
    """Without `--channels`, those of the instrument's first panel."""
    from spacetape import figures

    first = figures.default_panels(archive)[:1]
    found = binned(archive, [each.name for panel in first for each in panel.channels], given)
    names = [figures.channel_name(archive, profile.channel.name).brief for profile in found]
    title, facts = figures.archive_name(archive), facts_of(archive, given)
    spec = figures.ProfileSpec(found, names, title=title, facts=facts)
    figures.write_figure(spec, style, output, inputs_of(archive), given["overwrite"])


@click.command()
@arguments.inputs
@click.option("-o", "--output", type=arguments.PATH, metavar="OUT", help="A .csv, or a figure.")
@arguments.overwrite
@arguments.selection
@click.option("--background", type=(str, str), metavar="FROM TO", help="Subtract this quiet time.")
@click.option(
    "--quantity",
    type=click.Choice(["flux", "fluence", "rate"], case_sensitive=False),
    help="To list or draw. Default: flux if any channel is calibrated, else rate.",
)
@arguments.opening
def spectrum(paths: Sequence[Path], output: Path | None, request: Request, **given: Any) -> None:
    """Give the spectrum of an interval, and each species' power-law index."""
    from spacetape import analysis, figures  # most commands need none of these
    from spacetape.analysis.internal import passbands
    from spacetape.io.exporting import spectrum_rows, write_rows

    refuse_beside("spectrum", average=given["average"])
    if output and output.suffix.lower() not in (".csv", *figures.FIGURE_KINDS):
        raise SpacetapeError(f"{output} will not do. End it in .csv, .pdf, .svg or .png.")
    background = given["background"] and parse_range(*given["background"])
    with progress_bar():
        archive = chosen_archive(paths, request, given)
        names = given["channels"] and [name.removesuffix(".flux") for name in given["channels"]]
        chosen = archive.select(names=names)
        points = analysis.spectrum(chosen, background=background, dead_time=given["dead_time"])
        if not points:
            raise SpacetapeError(
                f"{archive.name} has no samples there. Choose another range."
                if passbands(chosen)
                else "These channels have no known passbands. Give yours with --calibration."
            )
        known = figures.spectrum_quantities(points)
        if (quantity := given["quantity"] or known[0]) not in known:
            raise SpacetapeError(f"A {quantity} needs geometric factors. Give --calibration.")
        facts = [*facts_of(archive, given), ", ".join(figures.spectrum_facts(quantity, background))]
        listed = figures.listed_points(points, quantity)
        title, overwrite = figures.archive_name(archive), given["overwrite"]
        if output and output.suffix.lower() == ".csv":
            write_rows(archive, spectrum_rows(points), facts, output, overwrite)
        elif output:
            spec = figures.SpectrumSpec(listed, quantity, title=title, facts=facts)
            figures.write_figure(spec, figures.FigureStyle(), output, inputs_of(archive), overwrite)
    rows = [
        [
            str(figures.ChannelName.of(point.channel)),
            *(f"{v:.6g}" for v in point.measured(quantity)),
        ]
        for point in listed
    ]
    headings = ["Channel", figures.spectrum_titles(listed, quantity)[1], "Uncertainty"]
    species = [each.name for each in figures.drawn_species(points, quantity)]
    for line in (title, *facts, *table_lines([headings, *rows], (1, 2)), *species):
        show(line)
    for line in caveats([archive], [(None, None)]):
        tell(line)
    if output:
        tell(f"Wrote {output}")


@click.command()
@arguments.inputs
@click.option("-o", "--output", type=arguments.PATH, metavar="OUT", help="A .pdf, .svg or .png.")
@arguments.overwrite
@arguments.selection
@click.option(
    "--background", type=(str, str), required=True, metavar="FROM TO", help="A quiet time."
)
@click.option("--factor", default=2.0, metavar="N", help="The least rise to look for. Default: 2.")
@arguments.opening
def dispersion(paths: Sequence[Path], output: Path | None, request: Request, **given: Any) -> None:
    """List the first onsets after a quiet time, and fit their release time and path length."""
    from spacetape import analysis, figures  # most commands need neither

    refuse_beside("dispersion", average=given["average"])
    if output:
        figures.figure_kind(output)
    background, names = parse_range(*given["background"]), given["channels"] or "*"
    with progress_bar():
        archive = chosen_archive(paths, request, given)
        fit = analysis.dispersion(
            archive, names, background, factor=given["factor"], dead_time=given["dead_time"]
        )
        title, facts = figures.archive_name(archive), facts_of(archive, given)[1:]
        spec = figures.DispersionSpec(fit, archive, title=title, facts=facts)
        if output:
            style = figures.FigureStyle()
            figures.write_figure(spec, style, output, inputs_of(archive), given["overwrite"])
    rows = [["Channel", "1/β", "Onset (UTC)", "Error (s)"]]
    for one in fit.arrivals:
        name, time = figures.ChannelName.of(one.channel), format_time(to_millis(one.onset.time))
        rows.append([name.brief, f"{one.inverse_beta:.2f}", time[:19], f"{one.error:.1f}"])
    for line in (title, *facts, *table_lines(rows, (1, 3)), *spec.results, *spec.left_out):
        show(line)
    for line in caveats([archive], [(None, None)]):
        tell(line)
    if output:
        tell(f"Wrote {output}")
