"""Records packed by hand, with none of the product's encoders."""

import struct
from collections import defaultdict

import numpy as np
from click.testing import CliRunner

import spacetape
from spacetape.inspection.record import inspect_record
from spacetape.model.home import home_folder
from spacetape_browser.main import commands

CLOCK = '[time]\nepoch = 1970-01-01\nsecond = "t"\nduration = "10s"\n'


def saved(text, name="test"):
    path = home_folder() / f"{name}.toml"
    path.write_text(text if "version" in text else f"version = 1\n{text}", encoding="utf-8")
    return path


def image(*files, name="test.tap"):
    """A SIMH image. Each file is a list of blocks."""

    def framed(block):
        word = struct.pack("<I", len(block))
        return word + block + b"\0" * (len(block) % 2) + word

    path = home_folder() / name
    path.write_bytes(b"".join(b"".join(map(framed, file)) + bytes(4) for file in files) + bytes(4))
    return path


def read(text, *files, **arguments):
    return spacetape.open(image(*files), layout=saved(text), container="simh", **arguments)


def read_flat(text, data, name="test.dat"):
    """A file without framing, by a layout's text or its name."""
    (path := home_folder() / name).write_bytes(data)
    return spacetape.open(path, layout=saved(text) if "=" in text else text)


def converted(archive):
    """The same tape, after it has been through HDF5."""
    source, out = archive.tapes[0].tape.paths[0], home_folder() / "converted.h5"
    layout = saved(archive.tapes[0].layout_text, "again")
    words = ["convert", source, "--layout", layout, "-o", out]
    result = CliRunner().invoke(commands, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return spacetape.open(out)


def fields(archive, index=0):
    return {one.name: one.value for one in inspect_record(archive.tapes[0], index).field_values}


def packed(words, character_bits=8):
    """From (value, bits) pairs."""
    bits = "".join(f"{value & (1 << width) - 1:0{width}b}" for value, width in words)
    bits += "0" * (-len(bits) % character_bits)
    return bytes(
        int(bits[at : at + character_bits], 2) for at in range(0, len(bits), character_bits)
    )


def variable(*records, codes=None):
    pairs = zip(records, codes or [0] * len(records), strict=True)
    body = b"".join(struct.pack(">HBx", len(one) + 4, code) + one for one, code in pairs)
    return struct.pack(">Hxx", len(body) + 4) + body


def spanned(records, room):
    """VBS blocks with `room` bytes of data each."""
    blocks, parts, free = [], [], room
    for record in records:
        at = 0
        while at < len(record):
            part = record[at : at + free]
            parts.append((part, 2 * (at > 0) + (at + len(part) < len(record))))
            at, free = at + len(part), free - len(part)
            if not free:
                blocks, parts, free = [*blocks, parts], [], room
    return [variable(*(p for p, _ in b), codes=[c for _, c in b]) for b in [*blocks, parts] if b]


def ibm(value):
    exponent, size = 64, abs(value)
    while size >= 1:
        exponent, size = exponent + 1, size / 16
    while 0 < size < 1 / 16:
        exponent, size = exponent - 1, size * 16
    return struct.pack(
        ">I", (value < 0) << 31 | (exponent if size else 0) << 24 | int(size * 2**24)
    )


def card(number, rate):
    """An ATS-1 record for this six-minute bin of 9 December 1966."""
    start, stop = (
        f"{minutes // 60 or '':>2}{minutes % 60:2}" for minutes in (6 * number, 6 * number + 6)
    )
    rates = f"{rate:7.2f}{2 * rate:6.2f}{3:6.2f}" + f"{0.5:6.2f}" * 3 + f"{0.25:6.2f}" * 3
    return f" {number + 1:3} 66343 {start} {stop} {rates}".ljust(80).encode("cp037")


def card_blocks(numbers):
    cards = [card(number, number / 100) for number in numbers]
    return [b"".join(cards[at : at + 5]) + b"\x40\x40" for at in range(0, len(cards), 5)]


def sector_records(count=3, day=77326):
    """For the layout example-sectors: readout `n` has a flux of n + 0.5."""
    records = [struct.pack(">B3xI", 1, day) + "ROSMAN  ".encode("cp037")]
    for number in range(count):
        record = struct.pack(">B3xi2xh", 2, 3_600_000 + 120_000 * number, -1250)
        for n in range(4 * number, 4 * number + 4):
            record += b"".join(map(ibm, (n + 0.5, 0.25, 3.5, *range(n, n + 8))))
            # Shift counts of 23 and 22, sent in mirror image: 2 pulses, and 3.
            record += packed([(0b000000011101, 12), (0b000000001101, 12)] * 2) + bytes(6)
        records.append(record)
    return records


def messages(archive, kind):
    return [finding.message for finding in archive.findings if finding.kind == kind]


def times(values):
    return np.datetime_as_string(values, "ms").tolist()


def check_addresses(archive):
    """Each sample's address starts a reading that has the sample's value."""
    decoded = archive.tapes[0]
    found = defaultdict(list)
    for index in range(len(decoded.tape)):
        for one in inspect_record(decoded, index).field_values:
            found[one.parts[0][0]].append(one.value)
    tables = archive.tables.values()
    columns = [table.as_series(name) for table in tables for name in table.numeric_columns]
    checked = 0
    for series in [*archive.series.values(), *columns]:
        values = (series.counts if series.has_counts else series.rate).reshape(len(series), -1)
        for (row, sector), value in np.ndenumerate(values):
            origin = series.origin(row, sector)
            here = found[(decoded.tape.index_of(origin.file, origin.record) << 24) + origin.bit]
            assert value in here or (np.isnan(value) and np.isnan(here).any()), series.name
            checked += 1
    assert checked
