"""Why a sample is suspect. The values are stored in files, so they never change."""

from enum import IntFlag


class Quality(IntFlag):
    GOOD = 0
    TIME_DOUBTFUL = 1
    """The tape's own flags doubt the time."""
    TIME_GUESSED = 2
    """The recorded time was impossible; this one comes from the neighbouring records."""
    DATA_DOUBTFUL = 4
    """The tape's own flags doubt the data, or a check on it failed."""
    DAMAGED = 8
    """Its record has a read error or a parity error."""
    BAD_WORD = 16
    """The hardware cannot have sent this word."""
    NEAR_FILL = 32
    """Fill may have replaced some of it, or a flag that belongs to it."""
    LIVE_TIME_ASSUMED = 64
    OVERFLOW = 128
    """The counter filled up, and the live time is shortened to match."""
    NO_DIRECTION = 256
    """Its sectors followed the telemetry clock (TM mode), not the spin."""
    SPIKE = 512
    """It stands far above the samples on both sides."""
    COPIES_DIFFER = 1024
    """Another record covers the same time with other counts."""


SUSPECT = int(~(Quality.OVERFLOW | Quality.NO_DIRECTION))
"""The flags that cast doubt on a rate. The other two describe how a sound one was measured."""
UNTRUSTED = SUSPECT & ~int(Quality.LIVE_TIME_ASSUMED | Quality.TIME_DOUBTFUL)
"""The flags of samples whose counts could raise a false alarm."""


def quality_names(flags: int) -> list[str]:
    """Such as `["time doubtful", "spike"]`."""
    return [str(flag.name).lower().replace("_", " ") for flag in Quality(int(flags))]
