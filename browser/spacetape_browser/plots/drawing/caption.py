"""The line above the plots: whose data they show, what was done to it, and a key."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import QRectF

from spacetape.analysis.internal import is_flagged
from spacetape.figures import PlotSpec, Theme
from spacetape.model import SEVERITIES, SEVERITY_OF_KIND
from spacetape_browser.plots.drawing.canvas import Canvas
from spacetape_browser.plots.drawing.panel_row import PanelRow

_SIMULATED = "simulated"

_Entry = tuple[str, str, str]
"""A sign, its colour and its meaning."""


def caption(sheet: PlotSpec) -> str:
    """What changes the numbers comes first, because the end may find no room."""
    display = sheet.display
    parts = (
        display.average and f"{display.average} averages",
        display.dead_time and f"dead time {display.dead_time * 1e6:g} µs",
        display.hide_flagged and "flagged samples hidden",
        ", ".join(title.removesuffix(f" ({_SIMULATED})") for title in sheet.archives),
    )
    return " · ".join(part for part in parts if part)


def draw_caption(
    canvas: Canvas,
    sheet: PlotSpec,
    panels: Sequence[PanelRow],
    kinds: Collection[str],
    left: float,
    right: float,
) -> None:
    lettering, theme = canvas.lettering, canvas.theme
    y = 4 + lettering.height / 2
    if any(archive.simulated for archive in sheet.archives.values()):
        badge = QRectF(left + 0.5, 2.5, lettering.width(_SIMULATED) + 12, lettering.height + 2)
        canvas.box(badge, theme.warning, canvas.tint(theme.warning, 0.15), radius=3)
        canvas.text(badge.center().x(), y, _SIMULATED, align=0.5)
        left = badge.right() + 8
    left += canvas.text(left, y, lettering.shortened(caption(sheet), right - left)) + 12
    key = _curve_key(theme, sheet, panels)
    named = key + _finding_key(theme, kinds, by_kind=True)
    fits = sum(lettering.width(f"{sign} {text}") + 12 for sign, _, text in named) < right - left
    for sign, colour, meaning in named if fits else key + _finding_key(theme, kinds, by_kind=False):
        if right - lettering.width(f"{sign} {meaning}") > left:
            right -= canvas.text(right, y, f" {meaning}", theme.faint_text, align=1)
            right -= canvas.text(right, y, sign, colour, align=1) + 12


def _curve_key(theme: Theme, sheet: PlotSpec, panels: Sequence[PanelRow]) -> list[_Entry]:
    """From right to left, and only for what is in view."""
    sights = [curve.sight for panel in panels for curve in panel.curves if curve.sight]
    key = []
    flagged = (is_flagged(sight.data.quality).any() for sight in sights if sight.data)
    if not sheet.display.hide_flagged and any(flagged):
        key.append(("×", theme.text, "or pale: flagged"))
    if signs := sorted({sign for panel in panels for sign in panel.beyond_axis}):
        key.append(("".join(signs), theme.text, "beyond the axis"))
    if any(sight.superseded for sight in sights):
        key.append(("◇", theme.text, "superseded copy"))
    return key


def _finding_key(theme: Theme, kinds: Collection[str], by_kind: bool) -> list[_Entry]:
    key = []
    for severity in reversed(SEVERITIES):
        if names := sorted(kind for kind in kinds if SEVERITY_OF_KIND[kind] == severity):
            key.append(
                ("■", theme.of_severity(severity), ", ".join(names) if by_kind else severity)
            )
    return key
