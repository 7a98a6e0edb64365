"""Which container an image is in, judged by its content, and its records in that container."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Literal

import numpy as np

from spacetape.tape.containers.aws import read_aws, sample_aws
from spacetape.tape.containers.index import MOST_MARK_BYTES, Framed
from spacetape.tape.containers.length_prefixed.detection import (
    evident_lengths,
    likeliest_lengths,
)
from spacetape.tape.containers.length_prefixed.walk import LengthPrefixedWalk
from spacetape.tape.containers.p7b import looks_like_p7b, read_p7b
from spacetape.tape.containers.simh import SimhWalk
from spacetape.tape.flat import plain_bytes
from spacetape.tape.sources import ByteRange, Scratch, Window

CONTAINERS = ("simh", "e11", "tpc", "aws", "het", "p7b", "nssdc", "flat")
SAMPLE_BYTES = 1 << 18
"""The start of an image, by which its container is judged."""

_OPENING_BYTES, _MOST_OPENING_MARKS = 16, 3
_TEXT = bytes(range(32, 127)) + b"\t\n\f\r"
_ONLY_MARKS = {
    "simh": rb"(\0{4}|\xff{4})+",
    "tpc": rb"(\0\0)+(\xff\xff)?",
    "aws": rb"(\0{4}\x40\0)+",
    "p7b": rb"(\x8f\x0f*)+",
}
_SELF_CONFIRMING: list[Callable[[Window, int], Framed]] = [
    lambda window, stop: SimhWalk(window, "little").sample(stop),
    lambda window, stop: SimhWalk(window, "big").sample(stop),
    sample_aws,
]
"""These state each length twice. Each walks through the records that begin before `stop`."""


def read_image(image: ByteRange, container: str, scratch: Scratch) -> Framed:
    """`simh` and `e11` are read alike, and so are `aws` and `het`: the result says which it was."""
    window = Window(image)
    if container in ("simh", "e11"):
        return SimhWalk(window, _byte_order(window)).read()
    if container in ("aws", "het"):
        return read_aws(window, scratch)
    if container in ("tpc", "nssdc"):
        return LengthPrefixedWalk(window, container).read()
    return read_p7b(image) if container == "p7b" else plain_bytes(image)


def _byte_order(window: Window) -> Literal["little", "big"]:
    """Of SIMH's length words. The usual one is not doubted while it is sound."""
    stop = min(window.size, SAMPLE_BYTES)
    usual = SimhWalk(window, "little").sample(stop)
    if not usual.faults and 2 * _sound_bytes(usual) > stop:
        return "little"
    swapped = SimhWalk(window, "big").sample(stop)
    return "big" if _sound_bytes(swapped) > _sound_bytes(usual) else "little"


def evident_container(image: ByteRange) -> str:
    """The container whose framing is beyond doubt, or else `flat`. This is quick."""
    window, stop = Window(image), min(image.size, SAMPLE_BYTES)
    if not any(window.read(0, size).translate(None, _TEXT) for size in (_OPENING_BYTES, stop)):
        return "flat"
    if blank := _blank_container(window):
        return blank
    # The wrong container would be searched in vain for a good record.
    openings = [walk(window, min(stop, _OPENING_BYTES + 1)).sound[:1] for walk in _SELF_CONFIRMING]
    by_lengths = cache(partial(evident_lengths, window, stop))
    if not any(map(np.any, openings)) and (container := by_lengths()):
        return container
    for walk, opening in zip(_SELF_CONFIRMING, openings, strict=True):
        if opening.all():
            sample = walk(window, stop)
            # Among small 32-bit counts, equal words pair up like SIMH lengths, but not at first.
            is_clear = 2 * _sound_bytes(sample) > stop and _opens_well(sample)
            if _is_mostly_sound(sample) and (is_clear or not sample.faults):
                return sample.container
    return by_lengths() or "flat"


def likeliest_container(image: ByteRange) -> str:
    """As `evident_container`, but framing that needs repair counts too, which is slow."""
    window = Window(image)
    head = window.read(0, SAMPLE_BYTES)
    if (evident := evident_container(image)) != "flat" or not head.translate(None, _TEXT):
        return evident
    samples = list(filter(_is_mostly_sound, (walk(window, len(head)) for walk in _SELF_CONFIRMING)))
    if length_prefixed := likeliest_lengths(window, len(head)):
        samples.append(length_prefixed)
    if samples:
        return max(samples, key=_sound_bytes).container
    # Last, because the length words among seven-track characters look like start bits.
    return "p7b" if looks_like_p7b(head) else "flat"


def _blank_container(window: Window) -> str | None:
    """That of an image with tape marks or other markers, and no records."""
    if window.size <= MOST_MARK_BYTES:
        data = window.read(0, window.size)
        for container, marks in _ONLY_MARKS.items():
            if re.fullmatch(marks, data):
                return container
    return "simh" if SimhWalk(window, "little").is_blank() else None


def _sound_bytes(sample: Framed) -> int:
    return int(sample.length[sample.sound].sum())


def _opens_well(sample: Framed) -> bool:
    opening_marks = np.count_nonzero(sample.marks == 0)
    return bool(sample.sound[0] and opening_marks <= _MOST_OPENING_MARKS and sample.length[0] >= 64)


def _is_mostly_sound(sample: Framed) -> bool:
    """Data can mimic a few short records, but not long ones, nor ones that fill the image."""
    sound, count = _sound_bytes(sample), int(sample.sound.sum())
    lost = int(sample.length[~sample.sound].sum())
    if not sample.faults:
        return count > 0
    if sound < 12 * count or not count:
        return False
    if _opens_well(sample):
        return True
    # Records that are found by chance stand alone, with a fault on either side.
    stretches = np.count_nonzero(np.diff(sample.sound, prepend=True) & ~sample.sound)
    is_much = sound >= lost / 2 or (count >= 3 and sound >= max(lost / 8, 1024))
    return bool(is_much and stretches <= count / 2 + 2)
