"""What a format provides, and what its decoder returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.fields import FieldValue
from spacetape.decoding.options import Option, Settings
from spacetape.frozen import frozen, frozen_value
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.model.tape import Tape

SIMULATED_MARKER = "SIMULATED"
"""Simulators write this into spare header space, in the tape's own character code."""


@frozen_value
class Decoded:
    """One tape, decoded but not diagnosed: rows are in any order, and overlaps are all there."""

    times: FrameTimes
    """Of every frame. Gaps and overlaps are judged on them."""
    spacecraft: str | None = None
    series: Sequence[Series] = ()
    """In instrument order. Fill is left out."""
    tables: Sequence[Table] = ()
    """A row's time lies within its frame, so that overlaps can be merged."""
    findings: Sequence[Finding] = ()
    simulated: bool = False
    note: str = ""
    """See `DecodedTape.note`."""
    frames_by_type: Mapping[str, FrameTimes] = field(default_factory=dict)
    """The `times` of each type of record, where several types have their own."""
    type_of: Mapping[str, str] = field(default_factory=dict)
    """See `DecodedTape.type_of`."""


@frozen_value
class Detection:
    """A format's answer to "is this tape yours?". It is true if the tape is."""

    why_not: str | None = None
    """Such as `it has no record of 1500 characters`."""

    def __bool__(self) -> bool:
        return self.why_not is None


@frozen
class Format:
    id: str
    title: str
    detect: Callable[[Tape], Detection]
    """Judges content, from a sample of records, so that it is quick and some damage does not
    mislead it."""
    decode: Callable[[Tape, Settings], Decoded]
    """Never fails on the tape's content, even when the format was forced on it."""
    describe: Callable[[DecodedTape, int], list[FieldValue]]
    """The fields of the record with this index. Each sample's address starts one of them."""
    find_records: Callable[[Callable[[int, int], bytes], int], NDArray[np.int64] | None]
    """Given `read(position, size)` and the size of a file without framing, the lengths of its
    records, which add up to the size. None, quickly, if the file is not of this format."""
    options: Sequence[Option] = ()
    presets: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)
    """Named sets of panels, each a list of channel patterns. The first is shown on opening."""
    instrument: str = ""
    """What follows the spacecraft in a plot's title, such as `CPME`. Without it, `title` does."""
    layout_text: str = ""
    """The user's layout file that this format was made from."""
