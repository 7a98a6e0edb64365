"""One tape, from its files to its archive: choose the framing, detect the format, and decode."""

from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from itertools import tee
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spacetape.decoding import YEAR, Decoded, Format, Settings
from spacetape.formats import FORMATS
from spacetape.formats.layout_files import layouts_for
from spacetape.frozen import frozen
from spacetape.model.archive import Archive
from spacetape.model.chunks import CHUNK_BYTES
from spacetape.model.decoded_tape import DecodedTape, Unrecognised
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.memory import keep_working_memory, return_spare_memory
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.pipeline.request import Request, layout_format
from spacetape.quality import diagnose, find_runs, record_spans
from spacetape.tape import (
    FATAL,
    LABEL_FINDINGS,
    SAMPLE_BYTES,
    RawTape,
    Unreadable,
    blame_zero_tails,
    cut_records,
    label_findings,
    tape_from_records,
)

UNREADABLE = "unreadable"
"""The container of a tape that could not be read at all."""

_MOST_FRAMING_BYTES = 13
_FILES_TRIED, _RECORDS_TRIED, _BYTES_TRIED = 8, 16, 1 << 15
_MIMICKED = ("nssdc", "tpc")
"""Containers that state each length only once, so that plain records may pass for them."""
_LARGE_BYTES = 16 * CHUNK_BYTES


@frozen
class Detected:
    """A tape whose records and format are settled, and how to decode it."""

    tape: Tape
    format: Format | Unrecognised | str
    """Or why it has none."""
    options: Mapping[str, str]
    merge: str
    _decoded: list[Archive] = field(default_factory=list, init=False)

    @property
    def archive(self) -> Archive:
        """It still needs `join`, alone or with others, for its gaps and duplicates."""
        # In Python 3.11, `cached_property` would let only one tape be decoded at a time.
        if not self._decoded:
            self._decoded.append(self._decode())
        return self._decoded[0]

    def _decode(self) -> Archive:
        if not isinstance(self.format, Format):
            return _without_format(self.tape, self.format, self.merge)
        return _decode(self.tape, self.format, self.options, self.merge)


class _Fit(NamedTuple):
    """How well a layout reads the start of a tape. The greater is the better."""

    is_convincing: bool = False
    following: int = 0
    """The frames that begin where the one before them stops."""
    is_faultless: bool = False


def choose_framing(raw: RawTape, request: Request) -> Detected:
    """Choose among the candidates of `raw`, and detect its format unless `request` forces one.

    The first is taken, unless it is `flat`, no format reads it cleanly, and another follows. A
    layout is asked before the formats.
    """
    keep_working_memory()
    forced, candidates = request.forced_format(), raw.candidates(request.container)
    tape = next(candidates)
    if forced and request.layout and not request.container:
        candidates, others = tee(candidates)
        if plain := _flat_by_layout(raw, tape, others, request):
            return _detect(plain, forced, request)
    if tape.container != "flat" or request.container:
        return _detect(tape, forced, request)
    if _seems_framed(tape, request) and (repaired := next(candidates, None)):
        return _detect(repaired, forced, request)
    flat = _detect(tape, None, request)
    is_as_asked = forced in (None, flat.format)
    if is_as_asked and _starts_cleanly(flat, tape):
        return flat
    if (repaired := next(candidates, None)) and not _starts_cleanly(flat, tape):
        return _detect(repaired, forced, request)
    return flat if is_as_asked else _detect(tape, forced, request)


def _flat_by_layout(
    raw: RawTape, first: Tape, others: Iterator[Tape], request: Request
) -> Tape | None:
    """The tape without framing, if the layout reads it better so than in the other candidates."""
    if first.container in _MIMICKED:
        flat, size = next(raw.candidates("flat")), _RECORDS_TRIED * int(first.length[0])
        if _fit(first, request, size).is_convincing:
            return None
        is_flat = _fit(flat, request, size).is_convincing or _takes_in_lengths(flat, first, request)
        return flat if is_flat else None
    if first.container != "flat":
        return None
    if not any(fit := _fit(first, request, _BYTES_TRIED)):
        return first if any(_takes_in_lengths(first, other, request) for other in others) else None
    rivals = (_fit(other, request, _BYTES_TRIED) for other in others)
    return first if fit.is_convincing or all(fit > rival for rival in rivals) else None


def _takes_in_lengths(flat: Tape, framed: Tape, request: Request) -> bool:
    """Whether the layout's records are as long as those of `framed` with their length words."""
    format = request.forced_format()
    if not format or framed.container not in _MIMICKED:
        return False
    size = min(int(flat.length[: flat.file_edges[1]].sum()), _BYTES_TRIED)
    try:
        lengths = format.find_records(flat.source.read, size)
    except SpacetapeError as error:
        if isinstance(error, FATAL):
            raise
        return False
    return lengths is not None and np.median(lengths) == np.median(framed.length) + 2


def _fit(tape: Tape, request: Request, size: int) -> _Fit:
    rows = (tape.offset < size) & (np.arange(len(tape)) < tape.file_edges[: _FILES_TRIED + 1][-1])
    columns = ("position", "length", "offset", "file", "damage")
    head = replace(tape, findings=(), **{name: getattr(tape, name)[rows] for name in columns})
    try:
        archive = _detect(head, request.forced_format(), request).archive
    except SpacetapeError as error:
        if isinstance(error, FATAL):
            raise
        return _Fit()
    runs = archive.tapes[0].runs
    following = int(np.rint((runs["stop"] - runs["start"]) / runs["unit"]).sum()) - len(runs)
    errors = (f.offset or 0 for f in _framing_errors(archive))
    # The end of the sample cuts a block short, which is no fault.
    is_faultless = len(runs) > 0 and all(2 * at > size for at in errors)
    return _Fit(is_faultless and following > len(runs), following, is_faultless)


def _seems_framed(flat: Tape, request: Request) -> bool:
    """Whether a long file starts with no format's records, or with what may be a header.

    This spares finding the records of a framed file again after each of its headers, which is slow.
    """
    if flat.length.sum() <= 2 * SAMPLE_BYTES:
        return False
    data = flat.source.read(0, SAMPLE_BYTES)
    head = _detect(tape_from_records([[data]], flat.name), None, request)
    # The first piece is then a header alone, or a record of the stated length with its headers.
    stated = (0, data[0] << 8 | data[1], data[1] << 8 | data[0])
    has_header = any(0 < head.tape.length[0] - length <= _MOST_FRAMING_BYTES for length in stated)
    return has_header or isinstance(head.format, Unrecognised) or _follow_lengths(head.tape, data)


def _follow_lengths(pieces: Tape, data: bytes) -> bool:
    """Whether many of the pieces of `data` come after two bytes that state about their length."""
    starts, stored = np.cumsum(pieces.length[:-1]), np.frombuffer(data, np.uint8).astype(np.int64)
    first, second = stored[starts - 2], stored[starts - 1]
    stated = np.array([first << 8 | second, second << 8 | first])
    excess = pieces.length[1:] - stated
    fits = (stated > 0) & (excess >= 0) & (excess <= _MOST_FRAMING_BYTES)
    return 3 * int(fits.any(axis=0).sum()) > len(pieces)


def _starts_cleanly(flat: Detected, uncut: Tape) -> bool:
    """Whether a format reads the start of most files without an error, so none of it is framing."""
    if isinstance(flat.format, Unrecognised):
        return False
    of_packing = {finding.message for finding in uncut.findings}
    faulty = {
        f.file
        for f in _framing_errors(flat.archive)
        if (f.offset or 0) < SAMPLE_BYTES and f.message not in of_packing
    }
    return 2 * len(faulty) < uncut.file_count


def _framing_errors(archive: Archive) -> list[Finding]:
    """What labels say is missing is so in any framing."""
    return [f for f in archive.findings if f.severity == "error" and f.kind not in LABEL_FINDINGS]


def _detect(tape: Tape, forced: Format | None, request: Request) -> Detected:
    """A tape without framing is cut into the records of its format."""
    if not len(tape):
        return Detected(tape, f"{tape.name} is a blank tape.", {}, request.merge)
    reasons: list[str] = []
    for format in [forced] if forced else FORMATS.values():
        checkpoint(f"Recognising {tape.name}", len(reasons), len(FORMATS))
        framed = cut_records(tape, format.find_records) if tape.container == "flat" else tape
        if framed is None:
            reasons.append(f"{format.id} (its records were not found)")
        elif forced or (reason := format.detect(framed).why_not) is None:
            if tape.container == "flat" and not format.layout_text:
                framed = blame_zero_tails(framed)
            return Detected(framed, format, request.options_for(format), request.merge)
        else:
            reasons.append(f"{format.id} ({reason})")
    if forced and forced.layout_text:
        raise SpacetapeError(
            f"{tape.name} has no framing, and the blocks of the layout {forced.id} are not found "
            "in it. Check format and the lengths under [blocks], or name a container with "
            "--container. Each V block must begin with its own descriptor, before its records'."
        )
    if tape.container == "flat":
        tried = forced.id if forced else ", ".join(FORMATS)
        problem = "has no known framing or format, so it is open as plain bytes"
    else:
        tried, problem = "; ".join(reasons), "is in no known format, so it is open as records"
    return Detected(tape, Unrecognised(f"{tape.name} {problem}.", tried), {}, request.merge)


def decode_tape(tape: Tape, request: Request, before: DecodedTape | None = None) -> Archive:
    """Decode a `tape` whose container is settled, as `request` says.

    If it was decoded `before`, that format and its options hold unless the request overrules them.
    """
    format = request.forced_format() or (format_of(before) if before else None)
    # Joining may have renamed the tape since its container was read.
    tape = replace(tape, findings=tuple(replace(f, tape=tape.name) for f in tape.findings))
    detected = _detect(tape, format, request)
    earlier = before.options if before else {}
    if not (before and format and is_format_of(before, format)):
        earlier = {name: value for name, value in earlier.items() if name == YEAR.name}
    return replace(detected, options={**earlier, **detected.options}).archive


def format_of(decoded: DecodedTape) -> Format | None:
    """The format that decoded a tape, for its inspector, options and presets."""
    if decoded.layout_text:
        return layout_format(decoded.layout_text, f"The layout of {decoded.name}")
    return FORMATS.get(decoded.format or "")


def offered_layouts(decoded: DecodedTape) -> list[str]:
    """For a tape in no known format, the layouts that say they are for it. None is ever applied."""
    return layouts_for(decoded.tape) if decoded.unrecognised else []


def is_format_of(decoded: DecodedTape, format: Format) -> bool:
    """Whether this very format decoded the tape. Two layouts of one name may differ."""
    return (format.id, format.layout_text) == (decoded.format, decoded.layout_text)


def _decode(tape: Tape, format: Format, options: Mapping[str, str], merge: str) -> Archive:
    settings = Settings(tape.name, options)
    result = format.decode(tape, settings)
    note = result.note
    if not note and not any(result.series) and not any(result.tables):
        note = f"Nothing on {tape.name} could be decoded as {format.id}. Its findings say why."
    decoded = replace(
        _index(result),
        format=format.id,
        spacecraft=result.spacecraft,
        simulated=result.simulated,
        options=settings.forced,
        choices=settings.choices,
        layout_text=format.layout_text,
        note=note,
    )
    findings = [*tape.findings, *label_findings(tape), *settings.findings, *result.findings]
    series, tables = list(result.series), list(result.tables)
    del result
    archive = diagnose(decoded, series, tables, findings, merge)
    if tape.length.sum() > _LARGE_BYTES:
        return_spare_memory()
    return archive


def unreadable(why: Unreadable, merge: str, paths: tuple[Path, ...] = ()) -> Archive:
    """Stands in for a tape, so that it stays in view with the message of its error."""
    tape, finding = (
        tape_from_records([], why.name, UNREADABLE),
        Finding(why.kind, why.message, why.name),
    )
    tape = replace(tape, digest=str, paths=paths, findings=(finding,))
    return _without_format(tape, why.message, merge)


def _without_format(tape: Tape, why: str | Unrecognised, merge: str) -> Archive:
    parts = why if isinstance(why, Unrecognised) else None
    note = parts.brief if parts else str(why)
    decoded = replace(_index(Decoded(FrameTimes.none(tape))), note=note, unrecognised=parts)
    return Archive([decoded], findings=[*tape.findings, *label_findings(tape)], merge=merge)


def _index(result: Decoded) -> DecodedTape:
    times = _placed(result.times)
    by_type = {name: find_runs(_placed(own)) for name, own in result.frames_by_type.items()}
    return DecodedTape(
        times.tape,
        *record_spans(times),
        runs=np.concatenate([*by_type.values()]) if by_type else find_runs(times),
        character_bits=times.character_bits,
        run_counts={name: len(runs) for name, runs in by_type.items()},
        type_of=result.type_of,
    )


def _placed(times: FrameTimes) -> FrameTimes:
    return times if (placed := times.placed).all() else times.take(placed)
