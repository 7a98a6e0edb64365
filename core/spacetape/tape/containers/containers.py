"""Which container an image is in, judged by its content, and its records in that container."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from spacetape.tape.containers.aws import AwsWalk
from spacetape.tape.containers.counted import CountedWalk
from spacetape.tape.containers.het import join_chunks
from spacetape.tape.containers.index import Framed
from spacetape.tape.containers.p7b import looks_like_p7b, read_p7b
from spacetape.tape.containers.simh import SimhWalk
from spacetape.tape.containers.weighing import evident_counted, likeliest_counted
from spacetape.tape.flat import plain_bytes
from spacetape.tape.scratch import Scratch
from spacetape.tape.sources import ByteRange, Window

CONTAINERS = ("simh", "e11", "tpc", "aws", "het", "p7b", "nssdc", "flat")

Witness = Callable[[bytes, bool], bool]
"""Takes the first bytes of an image, and whether they are all of it."""

_SAMPLE_BYTES = 1 << 18
_TEXT = bytes(range(32, 127)) + b"\t\n\f\r"
_ORDERS: tuple[Literal["little", "big"], ...] = ("little", "big")


def read_image(image: ByteRange, container: str, scratch: Scratch) -> Framed:
    """`simh` and `e11` are read alike, and so are `aws` and `het`: the result says which it was."""
    window = Window(image)
    if container in ("simh", "e11"):
        order = max(_ORDERS, key=lambda order: _sound_bytes(_simh_sample(window, order)))
        return SimhWalk(window, order).walk(image.size)
    if container in ("aws", "het"):
        walk = AwsWalk(window)
        return join_chunks(walk.walk(image.size), np.array(walk.flags, np.uint8), scratch)
    if container in ("tpc", "nssdc"):
        return CountedWalk(window, container).walk(image.size)
    return read_p7b(image) if container == "p7b" else plain_bytes(image)


def recognise_container(image: ByteRange, is_flat: Witness | None = None) -> str:
    """Sound framing is tried first, then `is_flat`, then damaged framing. The rest is `flat`."""
    window = Window(image)
    sample = window.read(0, _SAMPLE_BYTES)
    if not sample.translate(None, _TEXT):
        return "flat"
    damaged: list[tuple[str, Framed]] = []
    for container, framed in _self_confirming(window, len(sample)):
        if _is_mostly_sound(framed):
            if not framed.faults:
                return container
            damaged.append((container, framed))
    if evident := evident_counted(window, len(sample)):
        return evident
    if is_flat and is_flat(bytes(sample), len(sample) == image.size):
        return "flat"
    if likeliest := _likeliest_damaged(window, len(sample), damaged):
        return likeliest
    # Last, because the length words among seven-track characters look like start bits.
    return "p7b" if looks_like_p7b(sample) else "flat"


def _likeliest_damaged(window: Window, stop: int, damaged: list[tuple[str, Framed]]) -> str | None:
    """The best of these readings, unless 2-byte lengths explain more of the image."""
    if not damaged:
        best = likeliest_counted(window, stop)
        return best.container if best else None
    rival, framed = max(damaged, key=lambda reading: _sound_bytes(reading[1]))
    # Among small 32-bit counts, equal words pair up like SIMH lengths, but not from the start.
    if _opens_well(framed) and 2 * _sound_bytes(framed) > stop:
        return rival
    best = likeliest_counted(window, stop)
    return best.container if best and _sound_bytes(best) > _sound_bytes(framed) else rival


def _self_confirming(window: Window, stop: int) -> Iterator[tuple[str, Framed]]:
    for order in _ORDERS:
        yield "simh", _simh_sample(window, order)
    walk = AwsWalk(window)
    framed = walk.walk(stop)
    # A lone V block in a TPC image reads as one chunk that neither begins nor ends a record.
    if any(walk.flags):
        yield "aws", framed


def _simh_sample(window: Window, order: Literal["little", "big"]) -> Framed:
    return SimhWalk(window, order).walk(min(window.size, _SAMPLE_BYTES))


def _sound_bytes(sample: Framed) -> int:
    return int(sample.length[sample.sound].sum())


def _opens_well(sample: Framed) -> bool:
    return bool(sample.sound[0] and sample.position[0] <= 16 and sample.length[0] >= 64)


def _is_mostly_sound(sample: Framed) -> bool:
    """Data can mimic a few short records, but not long ones, nor ones that fill the image."""
    sound, count = _sound_bytes(sample), int(sample.sound.sum())
    lost = int(sample.length[~sample.sound].sum())
    if not sample.faults:
        return count > 0
    if sound < 12 * count or not count:
        return False
    opens_well = _opens_well(sample)
    return bool(sound >= lost / 2 or opens_well or (count >= 3 and sound >= max(lost / 8, 1024)))
