"""What a tape is, whether or not a format knows it: its labels, blocks and character code."""

from string import ascii_letters, digits

import numpy as np

from spacetape.codecs.text import CODES
from spacetape.frozen import frozen_value
from spacetape.model.columns import Integers
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.names import count_of
from spacetape.model.tape import Tape
from spacetape.tape.blocking import deblock
from spacetape.tape.flat import is_uncut
from spacetape.tape.labels import DataSet, read_labels
from spacetape.tape.seven_track import looks_like_characters

_SAMPLE_BLOCKS, _SAMPLE_BYTES = 8, 4096
_MOST_LISTED = 12
_TEXT = frozenset(ascii_letters + digits + " .,+-*/=()':")
_MOSTLY = 0.9
_FEW_VALUES = 16
_CODE_NAMES = {
    "ebcdic": "EBCDIC text",
    "ascii": "ASCII text",
    "bcd": "seven-track BCD text",
    "six-bit": "seven-track binary",
    "binary": "binary",
}


@frozen_value
class Contents:
    """A data set, or all the blocks that no label describes. What is not known is "" or 0."""

    name: str
    file: int
    """Where it begins; for a data set without blocks, where its header is."""
    record_format: str
    """RECFM, by the label. Without one it is VB, VBS or D if the blocks have such descriptors."""
    record_length: int
    """LRECL, by the label."""
    block_size: int
    """BLKSIZE, by the label."""
    blocks: int
    """0 also in a file without framing whose records no format has found."""
    shortest_block: int
    longest_block: int
    code: str
    """`ebcdic`, `ascii`, `bcd`, `six-bit` or `binary`, judged from a sample."""

    def __str__(self) -> str:
        sizes = f"{self.shortest_block:,} to " * (self.shortest_block < self.longest_block)
        parts = [
            self.record_format and f"RECFM {self.record_format}",
            self.record_length and f"LRECL {self.record_length}",
            self.block_size and f"BLKSIZE {self.block_size}",
            self.blocks
            and f"{count_of(self.blocks, 'block')} of {sizes}"
            f"{count_of(self.longest_block, 'byte')}",
            _CODE_NAMES.get(self.code),
        ]
        return ", ".join(str(part) for part in parts if part)


@frozen_value
class Overview:
    """Plain values, which `dataclasses.asdict` makes fit for JSON. `str` gives a few lines."""

    labels: str
    """IBM or ANSI, or "" if the tape has none."""
    volume: str
    owner: str
    data_sets: tuple[Contents, ...]
    unlabelled: Contents | None

    def __str__(self) -> str:
        if not self.labels:
            return f"No labels: {self.unlabelled}." if str(self.unlabelled or "") else ""
        volume = [f"volume {self.volume}"] * bool(self.volume)
        owner = [f"owner {self.owner}"] * bool(self.owner)
        count = count_of(len(self.data_sets), "data set")
        lines = [", ".join([f"{self.labels} labels", *volume, *owner, count])]
        for found in self.data_sets[:_MOST_LISTED]:
            place = f"in file {found.file}" if found.blocks else "which is empty"
            lines.append(f"{found.name or 'A data set'}, {place}: {found}".removesuffix(": "))
        if more := self.data_sets[_MOST_LISTED:]:
            lines.append(f"And {count_of(len(more), 'more data set')}")
        if self.unlabelled:
            lines.append(f"Outside the data sets: {self.unlabelled}")
        return ".\n".join(lines) + "."


def overview_of(tape: Tape) -> Overview:
    """It reads the labels and a few blocks of each data set. Without bytes, it says nothing."""
    try:
        return _overview(tape)
    except Cancelled:
        raise
    except SpacetapeError:
        return Overview("", "", "", (), None)


def _overview(tape: Tape) -> Overview:
    labels = read_labels(tape)
    is_outside, data_sets = ~labels.is_label, []
    for found in labels.data_sets:
        blocks = np.arange(found.records.start, found.records.stop)
        data_sets.append(_contents(tape, blocks[is_outside[blocks]], found))
        is_outside[blocks] = False
    volume = next((group.said for group in labels.groups if group.kind == "VOL"), {})
    return Overview(
        labels=labels.groups[0].standard if labels.groups else "",
        volume=volume.get("volume", ""),
        owner=volume.get("owner", ""),
        data_sets=tuple(data_sets),
        unlabelled=_contents(tape, np.flatnonzero(is_outside)) if is_outside.any() else None,
    )


def _contents(tape: Tape, blocks: Integers, label: DataSet | None = None) -> Contents:
    sample = _sample(blocks)
    length = tape.length[blocks[:0] if not label and is_uncut(tape) else blocks]
    first = label.header.records.start if label and not len(blocks) else blocks[0]
    return Contents(
        name=label.name if label else "",
        file=int(tape.file[first]),
        record_format=(label.record_format if label else "") or _descriptor_format(tape, sample),
        record_length=label.record_length if label else 0,
        block_size=label.block_size if label else 0,
        blocks=len(length),
        shortest_block=int(length.min()) if len(length) else 0,
        longest_block=int(length.max(initial=0)),
        code=character_code(tape, blocks),
    )


def _sample(blocks: Integers) -> Integers:
    return blocks[:: len(blocks) // _SAMPLE_BLOCKS + 1]


def _descriptor_format(tape: Tape, sample: Integers) -> str:
    for name in ("VB", "D"):
        found = deblock(tape, name, blocks=sample)
        if 4 * len(found.faulty_blocks) < len(sample):
            is_spanned = len(found.findings) > len(found.faulty_blocks) or found.span_blocks
            return name + "S" * is_spanned
    return ""


def character_code(tape: Tape, blocks: Integers) -> str:
    """As `Contents.code`. Zeros are left out, since sparse bytes would pass for characters."""
    sample = b"".join(tape.read(index)[:_SAMPLE_BYTES] for index in _sample(blocks).tolist())
    data = np.frombuffer(sample.replace(b"\0", b""), np.uint8)
    if not len(data):
        return "binary" if sample else ""
    counts = np.bincount(data, minlength=256)

    def is_text(code: str, controls: bytes = b"") -> bool:
        known = np.array([character in _TEXT for character in CODES[code]])
        known[list(controls)] = True
        return bool(counts[known].sum() >= _MOSTLY * len(sample))

    if is_text("ascii", b"\t\n\f\r^_#"):
        return "ascii"
    if is_text("ebcdic"):
        return "ebcdic"
    if np.count_nonzero(counts) > _FEW_VALUES and looks_like_characters(data):
        return "bcd" if is_text("bcd") else "six-bit"
    return "binary"
