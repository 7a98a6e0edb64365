"""Whether an image has 2-byte lengths at all, and in which byte order."""

from collections import Counter
from math import log2

import numpy as np

from spacetape.model.tape import Damage
from spacetape.tape.containers.index import Framed
from spacetape.tape.containers.length_prefixed.likelihood import (
    CUT_OFF,
    DESCRIPTOR,
    ENOUGH_BITS,
    FAULT,
    LONGEST,
    Chains,
    Likelihood,
    weigh_in_turn,
)
from spacetape.tape.containers.length_prefixed.repair import fault_bits
from spacetape.tape.containers.length_prefixed.walk import LengthPrefixedWalk
from spacetape.tape.limits import LimitError, TooManyFaultsError
from spacetape.tape.sources import Window

_CONTAINERS = ("nssdc", "tpc")
_OVERWHELMING_BITS = 100
_MOST_WEIGHED = 256
_MOST_SEARCHES = 12
_TINY = 4


def evident_lengths(window: Window, stop: int) -> str | None:
    """The container whose lengths lead to `stop` without any search. Quick, unlike the rest."""
    for container in _CONTAINERS:
        walk = LengthPrefixedWalk(window, container)
        sample = walk.sample(stop, 0)
        arrives = len(sample.length) and sample.position[-1] + sample.length[-1] >= stop - 8
        if arrives and not sample.faults and _evidence(walk, sample) > _OVERWHELMING_BITS:
            return container
    return None


def likeliest_lengths(window: Window, stop: int) -> Framed | None:
    """The records before `stop` as `nssdc` or as `tpc`, unless no framing is likelier."""
    weighed = []
    for container in _CONTAINERS:
        walk = LengthPrefixedWalk(window, container)
        try:
            sample = walk.sample(stop, _MOST_SEARCHES)
        except TooManyFaultsError:
            continue  # that speaks against the container, not against the image
        if not (len(sample.length) and _is_like_a_tape(walk, sample)):
            continue
        bits = _evidence(walk, sample)
        if bits > _OVERWHELMING_BITS and not sample.faults:
            return sample
        weighed.append((bits, walk, sample))
    for bits, walk, sample in sorted(weighed, key=lambda entry: -entry[0]):
        if bits > ENOUGH_BITS and _is_in_step(walk, sample):
            return sample
    return None


def _evidence(walk: LengthPrefixedWalk, sample: Framed) -> float:
    chains, start = walk.chains, sample.position - 2
    rows = np.flatnonzero(sample.sound)[:_MOST_WEIGHED]
    lengths = sample.length[rows].tolist()
    described = zip(start[rows].tolist(), lengths, strict=True)
    bits = DESCRIPTOR * sum(chains.descriptor(at) == length for at, length in described)
    if sample.damage[-1] & Damage.TRUNCATED:
        lengths.append(chains.word(int(start[-1])))
        bits += CUT_OFF
    else:
        bits += _closing_bits(chains, sample)
    return bits + weigh_in_turn(lengths, walk.as_data) + _bits_of_faults(walk, sample)


def _closing_bits(chains: Chains, sample: Framed) -> float:
    size = chains.window.size
    end = min(int(sample.position[-1]) - 2 + chains.stride(int(sample.length[-1])), size)
    if not (chains.closes(end) or chains.closes(end - 1)):
        return 0
    # Among many zeros, a chain would end well wherever it ended.
    leeway = max(size - chains.data_end, 1) if size - end > 4 else 1
    return log2(min(sample.length.mean(), LONGEST) / leeway)


def _bits_of_faults(walk: LengthPrefixedWalk, sample: Framed) -> float:
    between = len(sample.faults) - np.count_nonzero(~sample.sound)
    inner_marks = set(sample.marks[sample.marks < len(sample.length)].tolist())
    bits = FAULT * (between + len(inner_marks) / 2)
    if len(rows := np.flatnonzero(sample.damage == Damage.BAD_FRAMING)):
        chains, likelihood = walk.chains, Likelihood(walk.known, walk.as_data, sample.data.size)
        for at, length in zip(sample.position[rows] - 2, sample.length[rows], strict=True):
            found = np.array([length, length + (length & chains.padding)])
            bits += fault_bits(chains, likelihood, int(at), found, np.zeros_like(found)).max()
    return float(bits)


def _is_like_a_tape(walk: LengthPrefixedWalk, sample: Framed) -> bool:
    """Small numbers in a header make tiny records, and other framing is always off by as much."""
    sound = sample.length[sample.sound]
    if len(sound) and np.median(sound) <= _TINY:
        return False
    rows = np.flatnonzero(sample.damage == Damage.BAD_FRAMING)[:_MOST_WEIGHED]
    stated = [walk.chains.word(at - 2) for at in sample.position[rows].tolist()]
    excess = Counter((stated - sample.length[rows]).tolist())
    del excess[0]
    return max(excess.values(), default=0) <= len(sound) + 1


def _is_in_step(walk: LengthPrefixedWalk, sample: Framed) -> bool:
    """A constant in records of one size makes a chain too, but it fits neither end of the file."""
    chains, size = walk.chains, sample.data.size
    if sample.sound[0] or {int(sample.length[0]), chains.word(0)} & walk.known.keys():
        return True
    try:
        whole = LengthPrefixedWalk(chains.window, sample.container).sample(size, 3 * _MOST_SEARCHES)
    except LimitError:
        return False
    return bool(whole.sound[-1] and whole.position[-1] + whole.length[-1] >= chains.data_end)
