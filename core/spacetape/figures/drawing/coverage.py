"""The report's picture: a row for each tape, with the times that it covers and its findings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from spacetape.figures.drawing.axes import date_number, time_axis
from spacetape.figures.drawing.page import POINTS, PaperFigure, page, text_width
from spacetape.figures.style import FigureStyle
from spacetape.figures.theme import LIGHT
from spacetape.model import SEVERITY_OF_KIND, Archive, DecodedTape, Finding, Span
from spacetape.quality import covered_spans, finding_spans, recorded_span, union

_STYLE = FigureStyle(font_size=9)
_WIDTH, _ROW, _NAMES, _RIGHT, _FOOT = 830, 18, 220, 30, 54
"""In points. The names get less room if they are short."""
_ROWS_A_PICTURE = 40
"""So that one fits on a printed page."""
_RESOLUTION = 4000
_BARS = {
    "covered": ("#9fbfdc", -0.2, 0.2),
    "info": (LIGHT.info, 0.26, 0.38),
    "warning": (LIGHT.warning, -0.38, -0.26),
    "error": (LIGHT.error, -0.42, 0.42),
}
"""The colour, the top and the bottom, in rows from the middle of the tape's."""
_OUTSIDE_A_PAGE = re.compile(r"\A.*?(?=<svg )|<metadata>.*?</metadata>", re.DOTALL)
_NAMESPACE = re.compile(r' xmlns(:xlink)?="[^"]*"')


def coverage_pictures(archive: Archive) -> Iterator[str]:
    """As `svg` elements for a web page. There is none if no record has a time."""
    span = recorded_span(archive.tapes)
    if span is None or span[0] == span[1]:
        return
    tapes, findings = sorted(archive.tapes, key=lambda t: t.span() or span), defaultdict(list)
    for finding in archive.findings:
        findings[finding.tape].append(finding)
    names = {tape.name: _shortened(tape.name) for tape in tapes}
    for first in range(0, len(tapes), _ROWS_A_PICTURE):
        figure = _draw(tapes[first : first + _ROWS_A_PICTURE], names, findings, span)
        svg = _OUTSIDE_A_PAGE.sub("", figure.as_bytes("svg").decode())
        yield _NAMESPACE.sub("", svg, count=2)


def _shortened(name: str) -> str:
    """In the middle, since the names of a shelf's tapes differ at their ends."""
    kept, shown = len(name) // 2, name
    while text_width(shown) > _NAMES:
        kept = kept * 9 // 10
        shown = f"{name[:kept]}…{name[-kept:]}"
    return shown


def _draw(
    tapes: Sequence[DecodedTape],
    names: Mapping[str, str],
    findings: Mapping[str, Sequence[Finding]],
    span: Span,
) -> PaperFigure:
    height = len(tapes) * _ROW + _FOOT + 2
    with page(_STYLE, _WIDTH / POINTS, height / POINTS) as figure:
        figure.set_layout_engine("none")
        left = max(*(text_width(names[tape.name]) + 10 for tape in tapes), _RIGHT) / _WIDTH
        place = (left, _FOOT / height, 1 - left - _RIGHT / _WIDTH, len(tapes) * _ROW / height)
        axes = figure.add_axes(place)
        time_axis(axes, span)
        axes.set(ylim=(len(tapes) - 0.5, -0.5), yticks=[], axisbelow=True)
        axes.spines[["left", "top", "right"]].set_visible(False)
        axes.grid(axis="x", color=LIGHT.grid)
        for row, tape in enumerate(tapes):
            beside = axes.get_yaxis_transform()
            axes.text(-0.008, row, names[tape.name], transform=beside, ha="right", va="center")
        for what in _BARS:
            _draw_bars(axes, what, tapes, findings, span)
    return figure


def _draw_bars(
    axes: Axes,
    what: str,
    tapes: Sequence[DecodedTape],
    findings: Mapping[str, Sequence[Finding]],
    span: Span,
) -> None:
    """Bars too close to tell apart are joined."""
    # A gap shows as what is not there.
    kinds = [kind for kind, grade in SEVERITY_OF_KIND.items() if grade == what and kind != "gap"]
    (colour, top, bottom), boxes = _BARS[what], []
    for row, tape in enumerate(tapes):
        spans = finding_spans(findings[tape.name], kinds) if kinds else covered_spans([tape])
        joined = date_number(union(spans.clip(*span), (span[1] - span[0]) / _RESOLUTION))
        boxes += [
            [(start, row + top), (stop, row + top), (stop, row + bottom), (start, row + bottom)]
            for start, stop in joined.tolist()
        ]
    bars = PolyCollection(boxes, color=colour, linewidth=0.8, gid=what, clip_on=False)
    axes.add_collection(bars, autolim=False)
