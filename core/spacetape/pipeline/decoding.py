"""One tape, from its records to its archive."""

from dataclasses import replace

from spacetape.decoding.format import Decoded
from spacetape.decoding.options import Settings
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.tape import CHUNK_BYTES, Tape
from spacetape.pipeline.recognition import recognise
from spacetape.pipeline.request import Request
from spacetape.quality.coverage import find_runs, record_spans
from spacetape.quality.diagnose import diagnose
from spacetape.tape.memory import tape_from_records

UNREADABLE = "unreadable"
"""The container of a tape that could not be read at all."""

_WORKING_BYTES = 6 * CHUNK_BYTES


def decode_tape(tape: Tape, request: Request) -> Archive:
    """The archive still needs `join`, alone or with others, for its gaps and duplicates."""
    _keep_working_memory()
    tape, format, why_not = recognise(tape, request.forced_format())
    if format is None:
        return _without_format(tape, why_not, request.merge)
    settings = Settings(tape.name, request.options_for(format))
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
    findings = [*tape.findings, *settings.findings, *result.findings]
    series, tables = list(result.series), list(result.tables)
    del result
    return diagnose(decoded, series, tables, findings, request.merge)


def _keep_working_memory() -> None:
    """glibc keeps as much freed memory as twice the largest block that it has taken back.

    Without one this large, each chunk's arrays go back to the system and are faulted in anew.
    """
    bytes(_WORKING_BYTES)


def unreadable(name: str, message: str, merge: str) -> Archive:
    """Stands in for a tape that could not be read, so that it stays in view with its message."""
    tape = tape_from_records([], name, UNREADABLE)
    tape = replace(tape, digest=str, findings=(Finding("read-error", message, name),))
    return _without_format(tape, message, merge)


def _without_format(tape: Tape, why: str, merge: str) -> Archive:
    decoded = replace(_index(Decoded(FrameTimes.none(tape))), note=why)
    return Archive([decoded], findings=tape.findings, merge=merge)


def _index(result: Decoded) -> DecodedTape:
    placed = result.units.placed
    units = result.units if placed.all() else result.units.take(placed)
    return DecodedTape(
        units.tape, *record_spans(units), runs=find_runs(units), character_bits=units.character_bits
    )
