"""Helios records packed straight from the documents, sharing nothing with the decoder."""

import struct
from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np

from spacetape.model.address import record_of
from spacetape.pipeline.decoding import format_of

DAY = 86_400_000
MIDNIGHT = np.datetime64("1977-11-22", "ms")
"""Day 326."""
TEN = 36_000_000

# Bit rate, format, pulse-height blocks per rate block, cycle in seconds, rolls.
MODE_TABLE = [
    (4096, 5, 5, 432, 53),
    (2048, 5, 5, 864, 53),
    (2048, 1, 5, 432, 53),
    (1024, 1, 3, 576, 69),
    (512, 1, 1, 576, 69),
    (512, 2, 3, 576, 69),
    (256, 2, 1, 576, 69),
    (128, 2, 1, 1152, 138),
    (64, 2, 1, 2304, 276),
    (64, 3, 1, 2304, 276),
    (32, 3, 1, 4608, 552),
    (16, 3, 1, 9216, 1104),
    (8, 3, 1, 18432, 2208),
    (8, 3, 0, 9216, 1104),
]
POSITIONS = {
    "R1": 1,
    **{f"R{n}": 2 for n in (2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13)},
    **{f"R{n}": 4 for n in (15, 16, 18, 19)},
    **{f"R{n}": 8 for n in (10, 14, 17)},
    "R20": 1,
    "SR1": 4,
    "SR2": 8,
    "SR3": 8,
    "SXR": 1,
}
ENGINEERING = bytes.fromhex("ff 4000 33 66 78 74 78 74 6b 74 80 f2 d6 d4 d3 ea 76")
SCIENCE_BYTES = {1: 6, 2: 12, 3: 12, 5: 3}


def at(millisecond):
    return MIDNIGHT + np.timedelta64(millisecond, "ms")


def pack(*fields):
    """Pairs of a value and a width, highest bit first."""
    bits = "".join(format(value, f"0{width}b") for value, width in fields)
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


def backwards(value, width):
    return int(format(value, f"0{width}b")[::-1], 2), width


def log_word(count):
    """Shift the 24-bit register, which holds one less than the count, until a one leads."""
    register = (count - 1) % (1 << 24)
    shifts = 24 - register.bit_length() if register else 31
    return shifts << 7 | (register << shifts) >> 16 & 0x7F


def counts(name, readout):
    """Small enough to survive compression, and different for every word."""
    base = 60 + 5 * list(POSITIONS).index(name) + readout % 50
    return [base + 3 * sector for sector in range(8)] if name[0] == "S" else base


def series_name(name, readout):
    return name + ("ABCDEFGH"[readout % POSITIONS[name]] if POSITIONS[name] > 1 else "")


def rate_blocks(readout, sectored=None, narrow=False):
    """`sectored` is the readout whose sectored set is sent, if not this one's."""
    sectored = readout if sectored is None else sectored
    words = [*counts("SXR", sectored), counts("R20", sectored)]
    words += [
        counts(f"R{n}", readout) for n in (16, 18, 19, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 15)
    ]
    words += [counts(f"SR{n}", sectored)[sector] for sector in range(8) for n in (1, 2, 3)]
    blocks = []
    for line in range(16):
        spare, sequence = 0, (readout if line < 8 else sectored) % 8
        if line % 4:
            word = log_word(counts(("R9", "R1", "R14", "R17")[line // 4], readout))
            spare = word >> 4 * (line % 4 - 1) & 15
        elif line < 8:
            spare, sequence = 4 * narrow, 7 - sequence
        three = [(log_word(count), 12) for count in words[3 * line : 3 * line + 3]]
        blocks.append(pack(*three, (spare, 4), (sequence, 3), backwards(line, 4), (1, 1)))
    return blocks


def event_block(first=10, second=20, third=30, tags=0b1000000, sector=0, let=0):
    words = [(word, 12) for word in (third, second, first)]
    return pack(*words, (tags, 7), backwards(sector, 3), (let, 1), (0, 1))


def stream(readouts, ratio=1, **arguments):
    """A list of blocks."""
    rates = [block for readout in readouts for block in rate_blocks(readout, **arguments)]
    return [block for rate in rates for block in [rate, *[event_block()] * ratio]]


def frames(blocks, format=2, bit_rate=256, start=TEN, first_number=0, engineering=ENGINEERING):
    science, size, packed = b"".join(blocks), SCIENCE_BYTES[format], []
    for place in range(len(science) // size):
        number, elapsed = first_number + place, place * 1_152_000 // bit_rate
        clock = 1 << 31 | (start * bit_rate + (place - number % 2) * 1_152_000) * 32 // (
            1000 * bit_rate
        )
        half = clock & 0xFFFF if number % 2 else clock >> 16
        time = (start + elapsed) % DAY
        header = struct.pack(">iiHHII", time, (time + 5000) % DAY, number % 72, half, 4, 5000)
        data = science[size * place : size * (place + 1)]
        packed.append((header + data + engineering).ljust(52, b"\xff"))
    return packed


def changed(data, byte, new):
    return data[:byte] + new + data[byte + len(new) :]


MISSING_FRAME = changed(bytes(52), 13, b"\x40")


def records(packed):
    rows = range(0, len(packed), 72)
    return [b"".join(packed[row : row + 72]).ljust(3744, b"\xff") for row in rows]


def label(
    format=2, bit_rate=256, start="77 326 100000", stop="326 235959", code=7409701, kind="TLM"
):
    text = f"{code} TLM {kind} {format} {bit_rate:04} {start} {stop} 6284 01 761116 286 10 01 007  "
    return text.encode("cp037").ljust(3744, b"\0")


def logical_file(packed, format=2, bit_rate=256, **arguments):
    return [label(format, bit_rate, **arguments), *records(packed)]


def library_record(pages, start=TEN, day=2153, format=2, bit_rate=256, ratio=1, **header):
    """Day 2153 is 1977-11-22. A page of the usual mode lasts 144 s."""
    stop = header.get("stop", start + header.get("page_ms", 144_000) * len(pages))
    times = struct.pack(">iihh", start, stop % DAY, day, day + stop // DAY)
    flags = (header.get("correction", 0), ratio, bit_rate, format, 0, 0, header.get("quality", 4))
    return times + struct.pack(">ii8h", 800_000, 0, 207, *flags) + b"".join(pages)


def subcom(rpm=60):
    return struct.pack(">18h8B", rpm, *range(101, 117), 1, 0, 0, 0, 0, 1, 1, 0, 0)


def rates_page(first, format=2, register=0, ids=None, rpm=60):
    """Of the readouts `first` and `first + 1`."""
    words = []
    for readout in (first, first + 1):
        words += [word for name in ("SR1", "SR2", "SR3", "SXR") for word in counts(name, readout)]
        words += [counts(f"R{number}", readout) for number in range(1, 21)]
    ids = ids or [readout % 8 for readout in (first, first, first + 1, first + 1)]
    return subcom(rpm) * (1 + (format == 5)) + struct.pack(">6h104i", 0, register, *ids, *words)


def variable_block(*logical):
    data = b"".join(struct.pack(">HH", len(record) + 4, 0) + record for record in logical)
    return struct.pack(">HH", len(data) + 4, 0) + data


def univac_characters(number):
    """Twelve 6-bit characters, by exact arithmetic."""
    fraction, exponent, word = abs(Fraction(number)), 0, 0
    if fraction:
        while fraction >= 1:
            fraction, exponent = fraction / 2, exponent + 1
        while fraction < Fraction(1, 2):
            fraction, exponent = fraction * 2, exponent - 1
        word = (1024 + exponent) << 60 | int(fraction * 2**60)
    if number < 0:
        word ^= 2**72 - 1
    return bytes(word >> shift & 63 for shift in range(66, -1, -6))


def orbit_record(minutes, ephemeris_date=False, **items):
    """Item n holds n + 0.5, or its negative if n is odd, unless it is given as `item_n`."""
    time = datetime(1977, 11, 22) + timedelta(minutes=minutes)
    seconds = (time - datetime(1950, 1, 1)).total_seconds() + 48
    time += timedelta(seconds=48 * ephemeris_date)
    values = {n: (-1) ** n * (n + 0.5) for n in range(1, 163)}
    values |= {1: 2433282.5 + seconds / 86400, 2: seconds, 10: 48, 12: 0}
    values |= dict(zip(range(3, 9), time.timetuple(), strict=False))
    values |= {int(name[5:]): value for name, value in items.items()}
    return b"".join(map(univac_characters, values.values()))


def orbit_label():
    text = "7600301 ORB" + " " * 12 + "77 326 000000 327 000000 0001 01 771201 001 01 01 007  "
    codes = {**{str(n): n for n in range(1, 10)}, "0": 10, " ": 16, "O": 38, "R": 41, "B": 50}
    return bytes(codes[character] for character in text)


def problems(archive):
    return [finding for finding in archive.findings if finding.kind != "assumption"]


def problem_kinds(archive):
    return sorted({finding.kind for finding in problems(archive)})


def samples(archive):
    """Every sample as a tuple, without its flags."""
    return {
        (name, start, live_time, *np.ravel(values).tolist())
        for name, series in archive.series.items()
        for start, live_time, values in zip(
            series.start.tolist(), series.live_time.tolist(), series.counts, strict=True
        )
    }


def readings_by_address(archive):
    decoded = archive.tapes[0]
    describe = format_of(decoded).describe
    found = {}
    for index in range(len(decoded.tape)):
        for reading in describe(decoded, index):
            assert record_of(reading.parts[0][0]) == index
            found[reading.parts[0][0]] = reading
    return found


def bits_at(tape, parts, character_bits=8):
    """The word that these parts make, read from the tape's bytes."""
    bits = ""
    for address, width in parts:
        cells = (
            format(cell % 2**character_bits, f"0{character_bits}b")
            for cell in tape.read(record_of(address))
        )
        bits += "".join(cells)[address % 2**24 :][:width]
    return int(bits, 2)


def assert_samples_lead_to_their_words(archive):
    readings, tape = readings_by_address(archive), archive.tapes[0].tape
    assert archive.series
    for name, series in archive.series.items():
        address = series.rows.read("address")
        if series.channel.sectors:
            address = address[:, None] + series.rows.read("sector_offset")
        for place, value in zip(address.ravel().tolist(), series.counts.ravel(), strict=True):
            assert readings[place].value == value, name
            assert name.startswith(readings[place].name.partition("[")[0])
        last = readings[int(address.ravel()[-1])]
        assert bits_at(tape, last.parts) == last.raw
    return readings
