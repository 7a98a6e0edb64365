"""How a figure sits on paper, whatever it shows."""

import re
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

from spacetape.model import SpacetapeError

FIGURE_KINDS = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG"}
INCHES, FONT_SIZES, DPIS = (2, 50), (4, 36), (50, 1200)
"""The least and the most that a side, the font and the resolution may be."""

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MOST_PIXELS = 1e8
_AN_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}
_SIDE = r"(\d+\.?\d*|\.\d+)\s*(in|cm|mm)?"
_SIZE = re.compile(rf"\s*{_SIDE}\s*(?:[x×]\s*{_SIDE}\s*)?", re.IGNORECASE)

SizeLike = str | float | tuple[float, float]


@dataclass(frozen=True)
class FigureStyle:
    """None leaves the choice to the drawing."""

    width: float | None = None
    height: float | None = None
    """In inches, as is the width."""
    font_size: float = 8
    """In points."""
    title: str | None = None
    """In place of the instrument's name. Empty for no title."""
    letters: bool = False
    """Whether the panels are marked (a), (b) and so on."""
    dpi: float = 288
    """Of a PNG, and of the images within a PDF or an SVG."""

    def __post_init__(self) -> None:
        for name, value, (least, most), unit in (
            ("width", self.width, INCHES, "inches"),
            ("height", self.height, INCHES, "inches"),
            ("font size", self.font_size, FONT_SIZES, "points"),
            ("resolution", self.dpi, DPIS, "dpi"),
        ):
            if value is not None and not (isinstance(value, Real) and least <= value <= most):
                raise SpacetapeError(
                    f"A figure's {name} cannot be {value!r}. Give {least} to {most} {unit}."
                )

    def size(self, width: float, height: float) -> tuple[float, float]:
        """The chosen size, with these for the sides that were not chosen."""
        width, height = self.width or width, self.height or height
        if width * height * self.dpi**2 > _MOST_PIXELS:
            raise SpacetapeError(
                f"A figure of {width:.3g} by {height:.3g} inches is too large for {self.dpi:g} "
                "dpi. Lower the size or the resolution, or plot fewer panels."
            )
        return width, height


def parse_size(size: SizeLike | None) -> tuple[float | None, float | None]:
    """Inches, from a width, a pair, or such as `7.5x5`, `18x12cm` and `89mm`."""
    if size is None or isinstance(size, int | float):
        return size, None
    if isinstance(size, tuple | list) and len(size) == 2:
        return size[0], size[1]
    if not (found := _SIZE.fullmatch(str(size))):
        raise SpacetapeError(f"{size!r} is not a size. Write such as 7.5x5, 18x12cm or 89mm.")
    width, first_unit, height, last_unit = found.groups()

    def inches(number: str, unit: str | None) -> float:
        return float(number) / _AN_INCH[(unit or last_unit or first_unit or "in").lower()]

    return inches(width, first_unit), inches(height, last_unit) if height else None


def figure_kind(path: Path) -> str:
    """`pdf`, `svg` or `png`."""
    if path.suffix.lower() not in FIGURE_KINDS:
        raise SpacetapeError(f"{path} is no name for a figure. End it in .png, .svg or .pdf.")
    return path.suffix.lower()[1:]


def printable(text: str) -> str:
    """Without the characters that no font has, or that SVG forbids."""
    return _UNPRINTABLE.sub("\ufffd", text)


def artist_label(text: str) -> str:
    """For a line, so that the user's own `legend()` also shows `text` as it is."""
    return " " * text.startswith("_") + printable(text).replace("$", r"\$")
