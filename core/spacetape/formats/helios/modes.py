"""The mission, and the telemetry modes that set the pace of every readout."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.model.times import to_millis

MISSION = (to_millis("1974-12-10"), to_millis("1987-01-01"))
SPACECRAFT_OF_CODE = {7409701: "Helios 1", 7600301: "Helios 2"}

BIT_RATES = 8 << np.arange(10)
TELEMETRY_FORMATS = (1, 2, 3, 5)
HIGHEST_RATIO = 7
LINES = 16
"""The rate blocks of one readout of all 52 counters."""
SECTORS = 8
SEQUENCE_IDS = 8

_FRAME_BITS = 1152
_HALF_BLOCKS = np.array([0, 2, 4, 4, 0, 1])
_ROLLS_PER_MS = 69 / 72_000


class Mode(NamedTuple):
    """A row of the mode table, in Appendix B of the programmer's guide."""

    bit_rate: int
    format: int
    ratio: int
    """Pulse-height blocks for each rate block; 0 in blackout."""
    rolls: int
    """Turns of the spacecraft for which the sectored counters count."""


MODES = (
    Mode(4096, 5, 5, 53),
    Mode(2048, 5, 5, 53),
    Mode(2048, 1, 5, 53),
    Mode(1024, 1, 3, 69),
    Mode(512, 1, 1, 69),
    Mode(512, 2, 3, 69),
    Mode(256, 2, 1, 69),
    Mode(128, 2, 1, 138),
    Mode(64, 2, 1, 276),
    Mode(64, 3, 1, 276),
    Mode(32, 3, 1, 552),
    Mode(16, 3, 1, 1104),
    Mode(8, 3, 1, 2208),
    Mode(8, 3, 0, 1104),
)


def is_possible_spin(seconds: NDArray) -> NDArray[np.bool_]:
    """Helios turns about once a second."""
    return (seconds > 0.5) & (seconds < 2)


def frame_ms(bit_rate: ArrayLike) -> NDArray[np.float64]:
    """How long a frame lasts."""
    return 1000.0 * _FRAME_BITS / np.asarray(bit_rate)


def half_blocks(format: ArrayLike) -> NDArray[np.int64]:
    """How many halves of a 48-bit block one frame carries."""
    return _HALF_BLOCKS[np.asarray(format)]


def readout_ms(format: ArrayLike, bit_rate: ArrayLike, ratio: ArrayLike) -> NDArray[np.int64]:
    """How long it takes to send the lines of a readout, and the blocks between them."""
    block_ms = 2 * frame_ms(bit_rate) / half_blocks(format)
    return (LINES * (np.asarray(ratio, np.int64) + 1) * block_ms).astype(np.int64)


def mode_key(format: ArrayLike, bit_rate: ArrayLike, ratio: ArrayLike = 0) -> NDArray[np.int64]:
    """Equal for modes that pace the experiment alike, as formats 2 and 3 do at one bit rate."""
    return np.asarray(bit_rate, np.int64) * 64 + half_blocks(format) * 8 + np.asarray(ratio)


def usual_ratio(format: ArrayLike, bit_rate: ArrayLike) -> NDArray[np.int64]:
    """What the mode table gives, outside blackout."""
    key = mode_key(format, bit_rate)
    ratio = np.ones_like(key)
    for mode in MODES:
        if mode.ratio > 1:
            ratio[key == mode_key(mode.format, mode.bit_rate)] = mode.ratio
    return ratio


def rolls_of(
    format: ArrayLike, bit_rate: ArrayLike, ratio: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The rolls of a sectored readout, and whether the mode table lists them.

    A mode that it lacks gets the share of the readout that most of the listed modes have.
    """
    table = np.zeros(mode_key(2, BIT_RATES[-1], HIGHEST_RATIO) + 1, np.int16)
    for mode in MODES:
        table[mode_key(mode.format, mode.bit_rate, mode.ratio)] = mode.rolls
    listed = table[mode_key(format, bit_rate, ratio)]
    estimated = (readout_ms(format, bit_rate, ratio) * _ROLLS_PER_MS + 1e-9).astype(np.int64)
    return np.where(listed, listed, estimated), listed > 0
