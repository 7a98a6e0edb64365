"""Why a sample is suspect. The values are stored in files, so they never change."""

from enum import IntFlag


class Quality(IntFlag):
    """The flags of a sample, which say why it is suspect. `GOOD` is none of them.

    Attributes:
        TIME_DOUBTFUL: The tape's own flags doubt the time.
        TIME_GUESSED: The recorded time was impossible; this one comes from neighbouring records.
        DATA_DOUBTFUL: The tape's own flags doubt the data, or a check on it failed.
        DAMAGED: Its record has a read error or a parity error.
        BAD_WORD: The hardware cannot have sent this word.
        NEAR_FILL: Fill may have replaced some of it, or a flag that belongs to it.
        LIVE_TIME_ASSUMED: Its live time is assumed, not measured.
        OVERFLOW: The counter filled up, and the live time is shortened to match.
        NO_DIRECTION: Its sectors followed the telemetry clock (TM mode), not the spin.
        SPIKE: It stands far above the samples on both sides.
        COPIES_DIFFER: Another record covers the same time with other counts.
    """

    GOOD = 0
    TIME_DOUBTFUL = 1
    TIME_GUESSED = 2
    DATA_DOUBTFUL = 4
    DAMAGED = 8
    BAD_WORD = 16
    NEAR_FILL = 32
    LIVE_TIME_ASSUMED = 64
    OVERFLOW = 128
    NO_DIRECTION = 256
    SPIKE = 512
    COPIES_DIFFER = 1024


SUSPECT = int(~(Quality.OVERFLOW | Quality.NO_DIRECTION))
"""The flags that cast doubt on a rate. The other two describe how a sound one was measured."""
UNTRUSTED = SUSPECT & ~int(Quality.LIVE_TIME_ASSUMED | Quality.TIME_DOUBTFUL)
"""The flags of samples whose counts could raise a false alarm."""


def quality_names(flags: int) -> list[str]:
    """Such as `["time doubtful", "spike"]`."""
    return [str(flag.name).lower().replace("_", " ") for flag in Quality(int(flags))]
