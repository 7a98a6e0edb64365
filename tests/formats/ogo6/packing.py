"""OGO-6 records, packed bit by bit from the documents. Shares no code with the product."""

import math
from dataclasses import dataclass

import numpy as np

from tests.support import open_records

DAY, START = 306, 42_000_000
T0 = np.datetime64("1969-11-02T11:40:00.000")
ORBIT = 2170
SEQUENCE_MS = 18_432
ZEROS = 255


def at(millis):
    return T0 + np.timedelta64(millis, "ms")


def sent(count, taps):
    """A count in a shift code, as a register of eight bits would hold it."""
    bits = [1] * 8
    for _ in range(count):
        bits = [*bits[1:], sum(bits[tap] for tap in taps) % 2]
    return 0 if count == ZEROS else int("".join(map(str, bits)), 2)


RATE = [sent(count, (0, 3)) for count in range(256)]
HEIGHT = [sent(count, (0, 4, 5, 6)) for count in range(256)]


@dataclass
class Frame:
    w113: int
    w114: int
    overflow: tuple = ()
    bad_parity: tuple = ()
    event: tuple | None = None
    """The code, then the decoded words 10 to 12."""
    fill: bool = False
    station: int = 0b011
    """MC131/3 to 5: the time disagrees, subcommutator sync, frame sync."""


def frames(sequence=0):
    """Frame 0 of sequence 0 is the first of the commutator's cycle. Counts tell the position."""
    cycle = [(128 * sequence + number) % 48 for number in range(128)]
    special = {44: (134, (114,)), 47: (ZEROS,)}  # the test clock, and the sync word
    return [Frame(10 + place % 3, *special.get(place, (100 + place,))) for place in cycle]


def sequences(count=4):
    return [frames(sequence) for sequence in range(count)]


def status_word(commands, sequence):
    on = commands[sequence] if commands else ()
    return int("".join("0" if number in on else "1" for number in range(1, 7)), 2)


def ibm_double(value):
    if not value:
        return bytes(8)
    exponent = math.floor(math.log2(abs(value)) / 4) + 1
    fraction = int(abs(value) / 16.0**exponent * 2**56)
    return bytes([128 * (value < 0) + 64 + exponent]) + fraction.to_bytes(7, "big")


def d_record(time, *, day=DAY, orbit=ORBIT, ending=False, altitude=812.0, l_shell=7.5, attitude=()):
    """`attitude` is D(67) to D(69)."""
    items = [day, time, *(n + 0.25 for n in range(3, 70))]
    items[15], items[29] = altitude, l_shell
    items[66 : 66 + len(attitude)] = attitude
    return bytes([0, ending]) + orbit.to_bytes(2, "big") + b"".join(map(ibm_double, items))


def c_record(time, day=DAY, status=0b111111, day_shift=32, time_shift=0, rest=0):
    """`rest` is the other bits of the first six bytes, such as the code of the bit rate."""
    stamp = 0b11 << 46 | rest | day << day_shift | time % 2**27 << time_shift
    return stamp.to_bytes(6, "big") + bytes([status << 2, 100, 110, *range(1, 22)])


def abstract_frames(sequence):
    data, dropped = b"", 0
    for number, frame in enumerate(sequence):
        if frame.fill:
            dropped += 1
            continue
        if frame.event:
            code, *words = frame.event
            flags = 32 * (10 in frame.overflow) + 4 * (11 in frame.bad_parity)
            flags += 16 * (9 in frame.bad_parity)
            data += bytes([0x80 | flags, code << 4, *words])
        flags = 32 * (113 in frame.overflow) + 16 * (114 in frame.overflow)
        flags += 8 * (113 in frame.bad_parity) + (number < 127 and sequence[number + 1].fill)
        word131 = divmod(frame.station << 7 | number, 256)
        data += bytes([0x40 | flags, dropped, 0, 0, *word131, 40, 50])
        data += bytes([frame.w113, frame.w114])
        dropped = 0
    return data


def abstract_blocks(
    all_frames, *, start=START, day=DAY, orbit=ORBIT, frame_ms=144, commands=(), **c_layout
):
    """`commands` has the numbers of those that are on in each sequence."""

    def stamp(time):
        return time % 86_400_000, (day - 1 + time // 86_400_000) % 365 + 1

    def orbit_at(minute, ending=False):
        time, its_day = stamp(minute * 60_000)
        return d_record(time, day=its_day, orbit=orbit, ending=ending)

    blocks, minute = [], None
    for count, sequence in enumerate(all_frames):
        time = start + count * 128 * frame_ms
        head = b"" if minute == time // 60_000 else orbit_at(minute := time // 60_000)
        head += c_record(*stamp(time), status_word(commands, count), **c_layout)
        blocks.append(head + abstract_frames(sequence))
    blocks[-1] += orbit_at(minute + 1, ending=True)
    return blocks


def label(year=69, day=DAY, rate=0, flex=0):
    text = f"69511 {year}".ljust(66) + f"{rate} {day:03} 42000 {flex}"
    return bytes({" ": 0o20, "0": 10}.get(c) or int(c) for c in text.ljust(390))


def experiment_record(
    sequence, time, *, day=DAY, before=(), status=0b111111, left=False, nine_bit_time=False
):
    """`before` is the overflows of the frame before the first."""
    shift, pairs = 3 * left, []
    for number, frame in enumerate(sequence):
        code, w10, w11, w12 = frame.event or (1, 0, 0, 0)
        w9 = code << 4 | 8 * (not frame.event)
        w9 |= 4 * (10 in before) + 2 * (113 in before) + (114 in before)
        w10 = HEIGHT[w10] if code in (1, 4) else w10 if code == 6 else RATE[w10]
        data = [w9, w10, HEIGHT[w11], HEIGHT[w12], RATE[frame.w113], RATE[frame.w114]]
        words = [
            word << 1 | (word.bit_count() + 1 + (name in frame.bad_parity)) % 2
            for name, word in zip((9, 10, 11, 12, 113, 114), data, strict=True)
        ]
        words = [word << shift for word in (*words[:4], 40, 50, *words[4:])]
        station = [128 * (number == 0), frame.station << 7 | number]
        pairs += [0, 0, 64, *[0] * 9] if frame.fill else [number << 2 << shift, 0, *station, *words]
        before = frame.overflow
    pairs += [word << shift for word in (status << 3 | 2, 100, 110, *range(1, 22))]
    width = 9 if nine_bit_time else 12
    pairs += [day, *(time >> width * n & (1 << width) - 1 for n in (2, 1, 0)), 0, 0]
    return bytes(character for pair in pairs for character in divmod(pair, 64))


def experiment_file(all_frames, *, start=START, day=DAY, frame_ms=144, commands=(), **layout):
    records, before = [label(day=day, rate={144: 0, 72: 1, 18: 2}[frame_ms])], ()
    for count, sequence in enumerate(all_frames):
        days, time = divmod(start + count * 128 * frame_ms, 86_400_000)
        its_day = (day - 1 + days) % 365 + 1
        layout["status"] = status_word(commands, count)
        records.append(experiment_record(sequence, time, day=its_day, before=before, **layout))
        before = sequence[-1].overflow
    return records


def orbit_record(*points):
    """Each point is its first items; the others are their own numbers plus a quarter."""
    characters = []
    for point in points:
        for value in [*point, *(n + 0.25 for n in range(len(point) + 1, 126))]:
            fraction, exponent = math.frexp(abs(value))
            word = value and (value < 0) << 35 | exponent + 128 << 27 | int(fraction * 2**27)
            characters += [int(word) >> 6 * n & 63 for n in range(5, -1, -1)]
    return bytes(characters)


def orbit_file(points, year=69):
    points = [*points, [0] * 125][: len(points) + len(points) % 2]
    records = [orbit_record(*points[n : n + 2]) for n in range(0, len(points), 2)]
    return [orbit_record([0.5, year], []), *records]


def packed(record):
    bits = "".join(f"{character:06b}" for character in record)
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8), "big")


def with_parity(record):
    return bytes(c | 64 * (c.bit_count() % 2 == 0) for c in record)


WRITERS = {"ogo6-abstract": abstract_blocks, "ogo6-experiment": experiment_file}


def opened(records, **options):
    return open_records([records], options=options)


def flaws(archive):
    return [finding for finding in archive.findings if finding.kind != "assumption"]


def flaw_kinds(archive):
    return {finding.kind for finding in flaws(archive)}


def samples(archive, keep=lambda record: True):
    """Everything measured, as a set, from the records (counted from 0) that `keep` accepts."""
    return {
        (name, *sample)
        for name, one in archive.series.items()
        for address, *sample in zip(
            one.rows.read("address").tolist(),
            one.start.tolist(),
            one.counts.tolist(),
            one.live_time.tolist(),
            strict=True,
        )
        if keep(address >> 24)
    }
