"""Reads with planted faults, in SIMH images that are packed and unpacked apart from our code."""

import random
import struct

import spacetape
from spacetape.reads import Alignment, Combination, Comparison, Read

MARK = b""


class Bad(bytes):
    """A record with the drive's error flag."""


def noise(count, size=200, seed=0):
    rng = random.Random(seed)
    return [rng.randbytes(size) for _ in range(count)]


def telemetry(count, first=0):
    """Records that differ from their neighbours in little but a counter."""
    return [
        struct.pack(">I", n) + bytes(150) + random.Random(n).randbytes(6) + b"\xff" * 40
        for n in range(first, first + count)
    ]


def spoiled(record, at=100):
    return record[:at] + bytes([record[at] ^ 0x10]) + record[at + 1 :]


def simh(reel):
    """`reel` holds records and marks. Two marks end it."""
    pieces = []
    for record in [*reel, MARK, MARK]:
        word = struct.pack("<I", len(record) | isinstance(record, Bad) << 31)
        pieces.append(word + record + bytes(len(record) % 2) + word if record else word)
    return b"".join(pieces)


def nssdc(records):
    return b"".join(struct.pack(">H", len(record)) + record for record in records)


def reel_of(image):
    """The reverse of `simh`."""
    reel, at = [], 0
    while at < len(image):
        (word,) = struct.unpack_from("<I", image, at)
        length = word & 0xFFFFFF
        reel.append((Bad if word >> 31 else bytes)(image[at + 4 : at + 4 + length]))
        at += 8 + length + length % 2 if length else 4
    assert reel[-2:] == [MARK, MARK]
    return reel[:-2]


def flags(reel):
    return [at for at, record in enumerate(reel) if isinstance(record, Bad)]


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def folder(path, files):
    """An NSSDC folder, from the records of each file number."""
    for number, records in files.items():
        write(path / f"dr000001_f{number:05}.phys.1", nssdc(records))
    return path


def reads_of(place, given):
    """Each of `given` is a path, or a reel to write as an image."""
    for name, one in zip("abcde", given, strict=False):
        is_reel = isinstance(one, list)
        path = write(place / f"{name}.tap", simh(one)) if is_reel else one
        archive = spacetape.open(path, container="simh" if is_reel else None)
        yield Read.of(archive.tapes[0], archive.findings, name)


def compared(place, first, second):
    return [one.row for one in Comparison(*reads_of(place, [first, second]))]


def combined(place, *given):
    Combination(Alignment.of(list(reads_of(place, given)))).write(place / "best.tap", True)
    return reel_of((place / "best.tap").read_bytes())
