"""Generated inputs. Each is written once, and then found again by its name."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import spacetape
from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.model.times import split_calendar, to_millis
from spacetape.tape.writing import BadRecord, image_chunks

LAYOUT = Path(__file__).with_name("counters.toml")
CHANNELS = ("A", "B", "C", "D")
READOUTS = 50
COUNTER_RECORD_BYTES = 8 + 6 * READOUTS
PACKET_FIELDS = 200

_EPOCH = to_millis("1974-06-07")
_TRIAL_RECORDS = 400
_FILL_FLAGS = {"imp-eis": (slice(21, 29, 2), 42), "imp-cpme": (slice(400, 406), 2)}
"""Bytes of a simulated record, and the value that marks part of its first page as fill."""


def kept(path, write):
    if not path.exists():
        unfinished = path.with_name(f"unfinished-{path.name}")
        write(unfinished)
        unfinished.rename(path)
    return path


def size_of(path):
    return sum(map(size_of, path.iterdir())) if path.is_dir() else path.stat().st_size


def _write_image(path, files, container="simh"):
    with path.open("wb") as image:
        image.writelines(image_chunks(files, container))


def _records_for(format, size):
    trial = SIMULATORS[format](Plan(_TRIAL_RECORDS))
    return max(size * _TRIAL_RECORDS // sum(len(record) for file in trial for record in file), 4)


def tape(folder, format, size, variant=""):
    """About `size` bytes of a built-in format: clean, `flat` or `flawed`."""

    def write(path):
        files = SIMULATORS[format](Plan(_records_for(format, size)))
        if variant == "flawed":
            files = _flawed(files, format)
        _write_image(path, files, "flat" if variant == "flat" else "simh")

    return kept(folder / f"{format}-{variant or 'clean'}-{size}.tap", write)


def _flawed(files, format):
    """In every 1,000 records: 2 unreadable, 5 missing, 20 written twice and, on IMP, 10 of fill."""
    flawed = []
    for file in files:
        records = list(file)
        if format in _FILL_FLAGS:
            where, flag = _FILL_FLAGS[format]
            for index in range(5, len(records), 100):
                record = np.frombuffer(records[index], np.uint8).copy()
                record[where] = flag
                records[index] = record.tobytes()
        records[50::500] = map(BadRecord, records[50::500])
        flawed.append([])
        for first in range(0, len(records), 1000):
            part = records[first : first + 1000]
            flawed[-1] += part[:300] + part[305:700] + part[680:]
    return flawed


def shelf(folder, format, tapes, size):
    """A folder of tapes that follow each other in time, `size` bytes in all."""

    def write(path):
        path.mkdir(exist_ok=True)
        records = _records_for(format, size // tapes)
        start, stop = spacetape.open(_shelve(path, format, records, 0, None)).span
        starts = [start + number * (stop - start + 60_000) for number in range(1, tapes)]
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            list(pool.map(partial(_shelve, path, format, records), range(1, tapes), starts))

    return kept(folder / f"{format}-shelf-{tapes}-{size}", write)


def _shelve(folder, format, records, number, start):
    path = folder / f"tape-{number:03}.tap"
    _write_image(path, SIMULATORS[format](Plan(records, start, seed=number)))
    return path


def _write_nssdc(folder, files, files_a_tape):
    folder.mkdir(exist_ok=True)
    for place, file in enumerate(files):
        tape, number = divmod(place, files_a_tape)
        _write_image(folder / f"dr{tape:06}_f{number + 1:05}.phys.1", [file], "nssdc")


def abstract_set(folder, files, size):
    """OGO-6 blocks as NSSDC files, 19 to a tape; and the same blocks in one such file."""
    source = tape(folder, "ogo6-abstract", size)

    def blocks():
        whole = spacetape.open(source).tapes[0].tape
        return [block for _, batch in whole.batches(range(len(whole))) for block in batch]

    def write_many(path):
        _write_nssdc(path, np.array_split(np.array(blocks(), object), files), 19)

    return (
        kept(folder / f"abstract-set-{files}-{size}", write_many),
        kept(folder / f"abstract-one-{size}", lambda path: _write_nssdc(path, [blocks()], 1)),
    )


def unknown_set(folder, files, size, lengths):
    """NSSDC files in no format, 11 to a tape, with blocks whose `lengths` are fixed or varying."""
    random = np.random.default_rng(0)

    def file():
        spread = 1000 * (lengths == "varying")
        sizes = 3600 + random.integers(-spread, spread + 1, max(size // files // 3600, 8))
        return [random.bytes(one) for one in sizes]

    write = partial(_write_nssdc, files=(file() for _ in range(files)), files_a_tape=11)
    return kept(folder / f"unknown-{lengths}-{files}-{size}", write)


def crowd(folder, tapes, side_files):
    """Tiny tapes in no format, among files that describe them."""

    def write(path):
        random = np.random.default_rng(0)
        _write_nssdc(path, ([random.bytes(360) for _ in range(20)] for _ in range(tapes)), 1)
        for number in range(side_files):
            (path / f"dr{number:06}.xml").write_bytes(b"<attributes/>")

    return kept(folder / f"crowd-{tapes}-{side_files}", write)


def counter_tape(folder, records, gap_every=0):
    """In the format of `LAYOUT`: a noisy rate with an event now and then."""

    def blocks():
        random = np.random.default_rng(0)
        for first in range(0, records, 10_000):
            number = np.arange(first, min(first + 10_000, records))
            slot = number + (number // gap_every if gap_every else 0)
            year, day, millisecond = split_calendar(_EPOCH + slot * READOUTS * 1000)
            stamps = np.column_stack([year % 100 * 1000 + day, millisecond]).astype(">u4")
            level = 20 * np.exp(3 * np.sin(number / 2000) ** 8)
            counts = random.poisson(level[:, None], (len(number), READOUTS * len(CHANNELS)))
            yield from map(bytes, np.hstack([stamps.view(np.uint8), _pack_12_bits(counts)]))

    path = folder / f"counters-{records}-{gap_every}.tap"
    return kept(path, lambda path: _write_image(path, [blocks()]))


def _pack_12_bits(values):
    left, right = values[:, ::2], values[:, 1::2]
    triples = np.stack([left >> 4, left << 4 | right >> 8, right], axis=2)
    return triples.astype(np.uint8).reshape(len(values), -1)


def packets(folder, size):
    """CCSDS packets of one kind, in sequence, with `PACKET_FIELDS` fields of 12 bits."""

    def write(path):
        body = PACKET_FIELDS * 12 // 8
        count = max(size // (6 + body), 1)
        headers = np.empty((count, 3), ">u2")
        headers[:] = 1, 0xC000, body - 1
        headers[:, 1] |= np.arange(count).astype(np.uint16) & 0x3FFF
        bodies = np.random.default_rng(0).integers(0, 256, (count, body), np.uint8)
        np.hstack([headers.view(np.uint8), bodies]).tofile(path)

    return kept(folder / f"packets-{size}.bin", write)
