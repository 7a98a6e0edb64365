"""The science stream of a simulated EDR tape."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.simulation import Plan
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.edr import block_layout
from spacetape.formats.helios.edr.block_layout import (
    BLOCK_BITS,
    BURST_HOUSEKEEPING,
    BURST_MEMORY,
    EVENT,
    RATE,
)
from spacetape.formats.helios.simulate import Scene, choice
from spacetape.formats.helios.words import CODE, mirror
from spacetape.model.layout import Field

_BLOCK_BYTES = BLOCK_BITS // 8
_DUMP_BLOCKS = 512
_DUMP_READOUT = 2
_CALENDAR_TICK_MS = 4

Integers = NDArray[np.int64]


class Stream:
    """Helios 2 also sends burst housekeeping, and dumps its memory once, near the start."""

    def __init__(self, plan: Plan, scene: Scene) -> None:
        self._scene, self._parity = scene, 0
        self._with_bursts = choice(plan, options.SPACECRAFT, "") == "helios-2" and scene.ratio > 0
        self._mirrored = {
            option: choice(plan, option, "lowest-first") == "lowest-first"
            for option in (options.SECTOR_BITS, options.BURST_BITS)
        }

    def blocks(self, readout: Integers) -> Bytes:
        """The bytes of these readouts, which follow those of the last call."""
        ratio, lines = self._scene.ratio, modes.LINES * len(readout)
        events = self._events(ratio * lines)
        if self._with_bursts:
            self._add_bursts(events, readout)
        parts = (self._rates(readout)[:, None], events.reshape(lines, ratio, _BLOCK_BYTES))
        return np.concatenate(parts, axis=1).ravel()

    def _rates(self, readout: Integers) -> Bytes:
        coded = {name: CODE.encode(counts) for name, counts in self._scene.counts(readout).items()}
        words = np.zeros((len(readout), modes.LINES, 3), np.uint16)
        for name, places in block_layout.PLACES.items():
            words[:, *np.transpose(places)] = coded[name].reshape(len(readout), -1)
        spare = np.zeros(words.shape[:2], np.uint16)
        for name, lines in block_layout.SPARE_LINES.items():
            spare[:, lines] = coded[name][:, None] >> np.array([8, 4, 0]) & 15
        blocks = RATE.build(
            spare.size,
            words=words.reshape(-1, 3),
            spare=spare.ravel(),
            sequence_id=np.repeat(readout % modes.SEQUENCE_IDS, modes.LINES),
            line=np.tile(mirror(np.arange(modes.LINES), 4), len(readout)),
            is_rate=1,
        )
        for line, register in block_layout.XRAY_REGISTERS.items():
            register.insert(blocks[line :: modes.LINES], 0)
            block_layout.NARROW_STRIPS.insert(
                blocks[line :: modes.LINES], self._scene.narrow_strips
            )
        return blocks

    def _events(self, count: int) -> Bytes:
        tags = self._scene.random.integers(0, 32, count, np.uint8)
        first, second, third = self._scene.amplitudes(count) - 1
        return EVENT.build(
            count,
            amplitude_1=first,
            amplitude_2=second,
            amplitude_3=third,
            tag_12=1,
            tag_7=tags >> 4,
            tag_6=tags >> 3 & 1,
            sector=mirror(tags & 7, 3) if self._mirrored[options.SECTOR_BITS] else tags & 7,
            telescope=np.arange(count) % 2,
        )

    def _add_bursts(self, events: Bytes, readout: Integers) -> None:
        each = modes.LINES * self._scene.ratio
        regular = each * np.flatnonzero(readout % 2 == 0)
        events[regular] = self._housekeeping(readout[readout % 2 == 0])
        dump = regular[:0]
        if readout[0] == 0:
            after = np.arange(_DUMP_READOUT * each, min(len(events), 4 * _DUMP_BLOCKS))
            dump = np.setdiff1d(after, regular)[:_DUMP_BLOCKS]
            events[dump] = self._memory()[: len(dump)]
        rows = np.union1d(regular, dump)
        blocks = events[rows]
        odd = np.bitwise_count(np.bitwise_xor.reduce(blocks, axis=1)) & 1
        parity = np.cumsum(np.append(self._parity, odd)) % 2
        BURST_MEMORY["parity"].insert(blocks, parity[:-1])
        events[rows], self._parity = blocks, parity[-1]

    def _tag(self, field: Field, values: Integers) -> Integers:
        return mirror(values, field.bits) if self._mirrored[options.BURST_BITS] else values

    def _calendar(self, readout: Integers | int) -> Integers:
        return np.asarray(readout * self._scene.readout_ms // _CALENDAR_TICK_MS % (1 << 35))

    def _housekeeping(self, readout: Integers) -> Bytes:
        kind = readout // 2 % len(block_layout.BURST_HOUSEKEEPING_TYPES)
        blocks = BURST_HOUSEKEEPING.build(
            len(kind), type=self._tag(BURST_HOUSEKEEPING["type"], kind)
        )
        for number, fields in enumerate(block_layout.BURST_HOUSEKEEPING_TYPES):
            own = blocks[kind == number]
            for field in (field for field in fields if field.bits > 1):
                values = self._scene.random.poisson(2 ** (field.bits / 2), len(own))
                if field.name == "calendar":
                    values = self._calendar(readout[kind == number])
                field.insert(own, mirror(values, field.bits))
            blocks[kind == number] = own
        return blocks

    def _memory(self) -> Bytes:
        location = np.arange(_DUMP_BLOCKS)
        shape = 1 + 20 * np.exp(-location / 30)
        counts = {
            name: mirror(self._scene.random.poisson(quiet * shape), BURST_MEMORY[name].bits)
            for name, quiet in (("slow", 64), ("medium", 8), ("fast", 1))
        }
        calendar = int(self._calendar(_DUMP_READOUT - 1))
        blocks = BURST_MEMORY.build(
            _DUMP_BLOCKS,
            **counts,
            burst_kind=1,
            quad=self._tag(BURST_MEMORY["quad"], location // 4),
            calendar_bit=(calendar << 1) >> location % 36 & 1,
        )
        power, clock = block_layout.BURST_CALENDAR
        power.insert(blocks[:1], 0)
        clock.insert(blocks[:1], mirror(np.array([calendar]), clock.bits))
        return blocks
