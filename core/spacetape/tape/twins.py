"""NSSDC files that lie in their folder twice, as `X_F00001.PHYS` and `x_f00001.phys.1`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, product, zip_longest
from typing import Literal, NamedTuple

from spacetape.model.names import count_of
from spacetape.tape.naming import printable, tape_file
from spacetape.tape.packing import Flaw, Member
from spacetape.tape.sources import ByteRange, Window

_Framing = tuple[Literal["big", "little"], int]
"""The byte order of the lengths, and how many bytes pad a record of odd length."""

_FRAMINGS: list[_Framing] = [("big", 0), ("little", 1), ("little", 0), ("big", 1)]
_USUAL = re.compile(r".*\.phys\.\d+", re.I | re.S)
_END_OF_MEDIUM = b"\xff\xff"


class Sorted(NamedTuple):
    """`files` has one for each number. `others` are the twins that differ from theirs."""

    files: list[Member]
    others: list[Member]
    flaws: list[Flaw]


def sort_out_twins(members: Sequence[Member]) -> Sorted:
    """`members` are in the order of their numbers. A twin with the same records is not read."""
    found, same = Sorted([], [], []), []
    for _, twins in groupby(members, _number):
        file, *others = sorted(twins, key=lambda m: (not m.data.size, not _USUAL.match(m.name)))
        found.files.append(file)
        for twin in others:
            names = printable(twin.name), printable(file.name)
            if not twin.data.size:
                problem = "is empty, so its twin {} is read. Fetch or copy it again."
                found.flaws.append(Flaw("incomplete", f"{names[0]} {problem.format(names[1])}"))
            elif _same_records(file.data, twin.data):
                same.append(names)
                found.flaws.extend(replace(flaw, taints=False) for flaw in twin.flaws)
            else:
                message = "{} differs from its twin {}, so it is open as a tape of its own."
                found.flaws.append(Flaw("read-error", message.format(*names)))
                found.others.append(twin)
    if same:
        message = "{} has the same records as its twin {}, so they are read once.".format(*same[0])
        more = f" So it is with {count_of(len(same) - 1, 'more pair')}." * (len(same) > 1)
        found.flaws.append(Flaw("duplicate-file", message + more))
    return found


def _number(member: Member) -> object:
    parts = tape_file(member.name)
    return parts.number if parts else member.name


def _same_records(one: ByteRange, other: ByteRange) -> bool:
    """Framings that do not fit are given up at their first or second record."""
    first, second = Window(one), Window(other)
    return any(
        all(a == b for a, b in zip_longest(_records(first, its), _records(second, theirs)))
        for its, theirs in product(_FRAMINGS, repeat=2)
    )


def _records(window: Window, framing: _Framing) -> Iterator[bytes]:
    (order, padding), at = framing, 0
    while at < window.size:
        word = window.read(at, 2)
        if word == _END_OF_MEDIUM and at + 2 == window.size:
            return
        if length := int.from_bytes(word, order):
            yield window.read(at + 2, length)
        at += 2 + length + (length & padding)
