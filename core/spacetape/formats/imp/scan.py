"""One pass over the records, which sorts them into labels, pages, padding and rubbish."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.format import SIMULATED_MARKER
from spacetape.formats.imp.framing import is_headless
from spacetape.formats.imp.records import Records
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.layout import Layout
from spacetape.model.names import count_of
from spacetape.model.times import NO_TIME
from spacetape.tape.seven_track import check_characters

Raw = dict[str, NDArray]

_FLAG_CELLS = 20  # padding may have its quality flags set


@dataclass(frozen=True, eq=False)
class Scan:
    records: Records
    address: NDArray[np.int64]
    raw: Raw
    """The words of each page."""
    label_address: NDArray[np.int64]
    label_cells: list[Bytes]
    rubbish_address: NDArray[np.int64]

    @cached_property
    def labels(self) -> Raw:
        """The values, not the words, of each label."""
        label, character_bits = self.records.framing.label, self.records.framing.character_bits
        cells = np.concatenate([label.build(0, character_bits), *self.label_cells]).T
        return {field.name: field.convert(field.extract(cells, character_bits)) for field in label}

    @property
    def label_of_page(self) -> NDArray[np.intp]:
        """The last label before each page, or -1."""
        return np.searchsorted(self.label_address, self.address) - 1

    @property
    def simulated(self) -> bool:
        return bool((self.labels["fill"] == SIMULATED_MARKER).any())

    def label_finding(self, message: str, label: int) -> Finding:
        return self._timeless(self.label_address).finding(
            "data-quality", message, slice(label, label + 1)
        )

    def damage(self) -> tuple[NDArray[np.bool_], list[Finding]]:
        """Which pages lie in damaged records, and findings for all damage."""
        records, tape, blocks = self.records, self.records.tape, record_of(self.address)
        findings = records.length_findings(np.bincount(blocks, minlength=len(tape)))
        damaged = np.zeros(len(tape), np.bool_)
        if records.stored_bits == 6:
            faults = check_characters(tape, np.unique(records.index))
            damaged, findings = faults.damaged.copy(), findings + faults.findings
        damaged[records.index[~records.regular]] = True
        return damaged[blocks], findings + self._rubbish_findings()

    def _rubbish_findings(self) -> list[Finding]:
        tape, rubbish = self.records.tape, self._timeless(self.rubbish_address)
        blocks = record_of(self.rubbish_address)
        findings = []
        for run in tape.record_runs(np.bincount(blocks, minlength=len(tape)) > 0):
            first, stop = np.searchsorted(blocks, [run.start, run.stop]).tolist()
            message = (
                f"Left out: {count_of(stop - first, 'page')} in which many bits are set that are "
                "always zero. The bytes are noise, or out of step."
            )
            findings.append(rubbish.finding("data-quality", message, slice(first, stop)))
        return findings

    def _timeless(self, address: NDArray[np.int64]) -> FrameTimes:
        start, duration = np.full(len(address), NO_TIME), np.zeros(len(address), np.int64)
        return FrameTimes(self.records.tape, address, start, duration, self.records.stored_bits)


def scan(records: Records, page: Layout, names: Iterable[str]) -> Scan:
    framing, sorter = records.framing, _Sorter()
    raw = page.extract(sorter.pages(records), names, framing.character_bits)
    address, label_address, rubbish_address = (
        np.concatenate([np.zeros(0, np.int64), *parts])
        for parts in (sorter.address, sorter.label_address, sorter.rubbish_address)
    )
    return Scan(records, address, raw, label_address, sorter.labels, rubbish_address)


@dataclass
class _Sorter:
    address: list[NDArray[np.int64]] = field(default_factory=list)
    label_address: list[NDArray[np.int64]] = field(default_factory=list)
    rubbish_address: list[NDArray[np.int64]] = field(default_factory=list)
    labels: list[Bytes] = field(default_factory=list)

    def pages(self, records: Records) -> Iterator[Bytes]:
        """The pages worth decoding. What else is met on the way is noted."""
        framing = records.framing
        starts = np.array(framing.page_starts) * framing.character_bits
        for part, stored in records.chunks():
            pages = framing.pages(stored, records.stored_bits)
            first_pages, address = pages[:: len(starts)], (part.address[:, None] + starts).ravel()
            is_label = framing.is_label(first_pages)
            if is_label.any():
                self.label_address.append(part.address[is_label])
                self.labels.append(
                    first_pages[is_label, : framing.label.size(framing.character_bits)]
                )
            wanted = ~np.repeat(is_label, len(starts)) & ~_is_padding(pages)
            sound = framing.spare_bits_clear(pages)
            regular = np.repeat(part.regular, len(starts))
            self.rubbish_address.append(address[wanted & regular & ~sound])
            if not regular.all():
                sound &= regular | _in_step(part, pages)
            kept = wanted & sound
            self.address.append(address[kept])
            yield pages if kept.all() else pages[kept]


def _is_padding(pages: Bytes) -> NDArray[np.bool_]:
    padding = is_headless(pages)
    padding[padding] = np.count_nonzero(pages[padding], axis=1) <= _FLAG_CELLS
    return padding


def _in_step(records: Records, pages: Bytes) -> NDArray[np.bool_]:
    """In a block of the wrong length, the pages that are whole and that the next one follows."""
    framing = records.framing
    ends = (np.array(framing.page_starts) + framing.page_cells) * framing.character_bits
    whole = ends <= records.present[:, None] * records.stored_bits
    stamped = framing.has_stamp(pages).reshape(whole.shape)
    followed = np.ones_like(whole)
    followed[:, :-1] = (stamped | is_headless(pages).reshape(whole.shape))[:, 1:]
    return (whole & stamped & followed).ravel()
