"""The gamma-ray-burst blocks that Helios 2 sends in place of some pulse-height blocks."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.series import make_table
from spacetape.formats.helios import options
from spacetape.formats.helios.edr.block_layout import (
    BURST_CALENDAR,
    BURST_COUNTS,
    BURST_HOUSEKEEPING,
    BURST_HOUSEKEEPING_TYPES,
    BURST_MEMORY,
)
from spacetape.formats.helios.edr.blocks import Blocks
from spacetape.formats.helios.words import mirror
from spacetape.model.columns import Column
from spacetape.model.finding import Finding
from spacetape.model.layout import Field
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table

Columns = dict[str, tuple[Heading, Column]]

_QUAD = 4
_TYPES = ("count samples", "thresholds", "calendar", "sensor totals")


def burst_tables(
    stream: Blocks, rows: NDArray[np.intp], settings: Settings
) -> tuple[list[Table], list[Finding]]:
    """`rows` are the burst blocks of the whole `stream`."""
    if not len(rows):
        return [], []
    blocks = stream.take(rows)
    lost_before = blocks.slot - rows
    odd = np.bitwise_count(np.bitwise_xor.reduce(blocks.cells)) & 1
    differs = odd[:-1] != blocks.read(BURST_MEMORY["parity"])[1:]
    wrong = np.append(differs & (np.diff(lost_before) == 0), False)
    findings = blocks.take(np.flatnonzero(wrong)).record_findings(
        "data-quality",
        lambda count: f"The parity of {count_of(count, 'gamma-ray-burst block')} is wrong.",
    )
    in_memory = blocks.read(BURST_MEMORY["burst_kind"]) == 1
    lowest_first = _probe_order(blocks.read(BURST_MEMORY["quad"])[in_memory], settings)

    def table(name: str, chosen: NDArray[np.bool_], columns: Callable[..., Columns]) -> Table:
        own = blocks.take(np.flatnonzero(chosen))
        quality = own.quality() | wrong[chosen] * np.uint16(Quality.DATA_DOUBTFUL)
        values = columns(own, lowest_first)
        return make_table(name, values, time=own.time(), address=own.address(), quality=quality)

    kinds = (
        ("burst_housekeeping", ~in_memory, _housekeeping_columns),
        ("burst_memory", in_memory, partial(_memory_columns, lost_before=lost_before[in_memory])),
    )
    return [table(*kind) for kind in kinds if kind[1].any()], findings


def _probe_order(quads: NDArray, settings: Settings) -> bool:
    """Whether tags come lowest bit first. In the right order, a dump's addresses count up."""
    width = BURST_MEMORY["quad"].bits
    low, high = (int((np.diff(order) == 1).sum()) for order in (mirror(quads, width), quads))
    evidence = "The burst detector sends its documented numbers lowest bit first."
    if low != high:
        evidence = f"Memory addresses count up {low:,} times if lowest first, {high:,} if highest."
    guess = "highest-first" if high > low else "lowest-first"
    return settings.assume(options.BURST_BITS, guess, evidence) == "lowest-first"


def _heading(field: Field) -> Heading:
    return Heading(field.meaning, field.unit, int(field.starts))


def _where(blocks: Blocks, fields: Iterable[Field], held: NDArray[np.bool_]) -> Columns:
    return {f.name: (_heading(f), np.where(held, blocks.read(f), np.nan)) for f in fields}


def _tag(blocks: Blocks, field: Field, lowest_first: bool) -> NDArray:
    return mirror(blocks.read(field), field.bits) if lowest_first else blocks.read(field)


def _housekeeping_columns(blocks: Blocks, lowest_first: bool) -> Columns:
    field, triggers = BURST_HOUSEKEEPING["type"], BURST_HOUSEKEEPING["triggers"]
    kind = _tag(blocks, field, lowest_first)
    columns: Columns = {
        "type": (Heading(field.meaning, "", int(field.starts), "category", _TYPES), kind),
        "triggers": (_heading(triggers), _tag(blocks, triggers, lowest_first)),
    }
    for number, fields in enumerate(BURST_HOUSEKEEPING_TYPES):
        columns |= _where(blocks, fields, kind == number)
    return columns


def _memory_columns(blocks: Blocks, lowest_first: bool, lost_before: NDArray) -> Columns:
    """Four blocks share an address, so a block's location is known only if all four are there."""
    quad = _tag(blocks, BURST_MEMORY["quad"], lowest_first).astype(np.int16)
    begins = np.append(True, (np.diff(quad) != 0) | (np.diff(lost_before) != 0))
    first = np.flatnonzero(begins)
    sizes = np.diff(first, append=len(quad))
    rank = np.arange(len(quad)) - np.repeat(first, sizes)
    location = np.where(np.repeat(sizes == _QUAD, sizes), _QUAD * quad + rank, np.nan)
    field = BURST_MEMORY["quad"]
    meaning = "0 holds the time, 1 to 255 follow the trigger, and 256 to 511 are a ring before it"
    return {
        "location": (Heading(meaning, bit=int(field.starts)), location),
        "quad": (_heading(field), quad),
        **_where(blocks, BURST_COUNTS, (quad > 0) | (location > 0)),
        **_where(blocks, BURST_CALENDAR, location == 0),
        **_where(blocks, [BURST_MEMORY["calendar_bit"]], quad >= 0),
    }
