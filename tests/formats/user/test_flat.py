"""Files without framing: which container is taken, and bytes that are lost or stray."""

import random
import struct

import pytest

import spacetape
from spacetape.model.home import home_folder
from tests.formats.user.made import messages, saved, variable

FIRST_MINUTE = 2_246_400 + 1400
"""Since 1970: 23:20 on day 100 of 1974."""
SERIES = "series.s = { rate = 'n' }\n"
STAMPED = (
    "fields.y.at = '1-2'\nfields.d.at = '3-4'\nfields.ms.at = '5-8'\nfields.n.at = '9-10'\n"
    "time = { year = 'y', day_of_year = 'd', millisecond = 'ms', duration = '1min' }\n" + SERIES
)
VALUE_FIRST = (
    "fields = { n = { at = '1-2' }, t = { at = '5-8' } }\n"
    "time = { epoch = 1970-01-01, second = 't', duration = '1min' }\n" + SERIES
)
TYPED = (
    "fields.kind = { at = '1-2' }\n"
    "records.header = { when = { kind = 1 }, fields.date = { at = '5-8' } }\n"
    "[records.data]\nwhen = { kind = 2 }\nfields = { ms = { at = '5-8' }, n = { at = '9-10' } }\n"
    "time = { yyddd = 'header.date', millisecond = 'ms', duration = '1min' }\n" + SERIES
)
TEXT = (
    "positions.code = 'ascii'\n"
    "fields.y = { at = 1, type = 'I3' }\nfields.d = { at = 4, type = 'I4' }\n"
    "fields.m = { at = 8, type = 'I5' }\nfields.n = { at = 14, type = 'I4' }\n"
    "time = { year = 'y', day_of_year = 'd', minute = 'm', duration = '1min' }\n" + SERIES
)


def stamp(number):
    days, minute = divmod(1400 + number, 1440)
    return 74, 100 + days, minute


def stamped(number):
    year, day, minute = stamp(number)
    return struct.pack(">HHIH", year, day, 60_000 * minute, 1000 + number)


def value_first(number):
    return struct.pack(">HHI", 1000 + number, 0x5555, 60 * (FIRST_MINUTE + number))


def typed(number):
    return struct.pack(">HHIH", 2, 0x5555, 60_000 * stamp(number)[2], 1000 + number)


def card(number):
    return b"%3d%4d%5d %4d   " % (*stamp(number), 1000 + number)


HEADER = struct.pack(">HHIH", 1, 0, 74100, 0)
KINDS = {
    # the layout, its blocks, a record, the records in a block, and what comes before and after them
    "binary": (STAMPED, "record_length = 10", stamped, 1, b"", b""),
    "value first": (VALUE_FIRST, "record_length = 8", value_first, 1, b"", b""),
    "typed": (TYPED, "record_length = 10", typed, 1, b"", b""),
    "blocked": (STAMPED, "record_length = 10, size = 50", stamped, 5, b"", b""),
    "headed": (
        STAMPED,
        "record_length = 10, size = 46, header = 4, spare = 2",
        stamped,
        4,
        b"HEAD",
        b"..",
    ),
    "cards": (TEXT, "record_length = 20", card, 1, b"", b""),
    "blocked cards": (TEXT, "record_length = 20, size = 102, spare = 2", card, 5, b"", b"  "),
    "lines": (TEXT, "record_length = 21", card, 1, b"", b"\n"),
    "lines of DOS": (TEXT, "record_length = 20, spare = 2", card, 1, b"", b"\r\n"),
}


def opened(layout, blocks, data):
    path = home_folder() / "flat.dat"
    path.write_bytes(data)
    return spacetape.open(path, layout=saved(f"blocks = {{ {blocks} }}\n{layout}"))


def written(kind, numbers):
    _, _, record, count, before, after = KINDS[kind]
    records = list(map(record, numbers))
    blocks = (b"".join(records[at : at + count]) for at in range(0, len(records), count))
    return HEADER * (kind == "typed") + b"".join(before + block + after for block in blocks)


def trusted(archive):
    """The numbers of the unflagged samples, each of which has its true time and value."""
    series = archive.series["s"]
    sound = series.quality == 0
    numbers = (series.rate[sound] - 1000).tolist()
    assert (series.start[sound].astype(int) / 60_000 - FIRST_MINUTE).tolist() == numbers
    return numbers


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_lost_and_stray_bytes_cost_only_the_records_around_them(kind, seed):
    chance, data = random.Random(f"{kind} {seed}"), bytearray(written(kind, range(120)))
    layout, blocks, _, per_block, _, _ = KINDS[kind]
    third = len(data) // 3
    parts = sorted(chance.sample(range(3), chance.randint(1, 3)), reverse=True)
    for part in parts:
        at = part * third + chance.randrange(len(HEADER) + 1, third * 2 // 3)
        size = chance.choice([1, 1, 1, 2, 3])
        if chance.random() < 0.5:
            del data[at : at + size]
        else:
            data[at:at] = chance.randbytes(size)
    archive = opened(layout, blocks, data)
    assert len(trusted(archive)) >= 120 - len(parts) * (per_block + 2)
    assert messages(archive, "record-length")


@pytest.mark.parametrize("number", [0, 1, 38, 39])
@pytest.mark.parametrize("kind", ["binary", "value first", "cards", "lines"])
def test_a_shift_at_either_end(kind, number):
    data = written(kind, range(40))
    at = number * len(data) // 40 + {"binary": 9, "value first": 1}.get(kind, 15)
    for damaged in (data[:at] + data[at + 1 :], data[:at] + b"7" + data[at:]):
        assert len(trusted(opened(*KINDS[kind][:2], damaged))) >= 37


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_file_with_gaps_and_a_short_last_block_is_cut_evenly(kind):
    far = 300 if kind == "typed" else 200_000
    numbers = [*range(30), *range(far, far + 30), *range(600, 633)]
    layout, blocks, _, per_block, _, _ = KINDS[kind]
    data = written(kind, [n % 7000 for n in numbers])
    archive = opened(layout, blocks, data)
    assert len(archive.tapes[0].tape) == -(-93 // per_block) + (kind == "typed")
    assert (len(archive.series["s"]), messages(archive, "record-length")) == (93, [])


@pytest.mark.parametrize(
    ("kind", "ending"), [("binary", bytes(27)), ("binary", stamped(40)[:6]), ("lines", b"\x1a")]
)
def test_what_follows_the_last_record_does_not_harm_it(kind, ending):
    archive = opened(*KINDS[kind][:2], written(kind, range(40)) + ending)
    assert trusted(archive) == list(range(40))


def test_strangers_and_padding_are_no_shift_and_hide_none():
    stranger = struct.pack(">H8s", 9, b"stranger")
    data = HEADER + b"".join(
        typed(n) + stranger * (n % 4) + bytes(50) * (n == 7) for n in range(60)
    )
    assert trusted(opened(TYPED, "record_length = 10", data)) == list(range(60))
    # Among so many strangers, it takes some records until a run is long enough to be believed.
    at = data.index(typed(33)) + 8
    assert len(trusted(opened(TYPED, "record_length = 10", data[:at] + data[at + 1 :]))) >= 54


def test_records_that_pass_for_a_container_are_read_by_the_layout():
    """The year, 74, leads from each record to the next as a length would."""
    data = b"".join(stamped(n) + random.Random(n).randbytes(66) for n in range(300))
    archive = opened(STAMPED, "record_length = 76", data)
    assert (archive.tapes[0].tape.container, len(trusted(archive))) == ("flat", 300)


def test_a_damaged_container_is_still_a_container():
    blocks = [written("binary", range(n, n + 20)) for n in range(0, 600, 20)]
    data = b"".join(struct.pack(">H", 200) + block for block in blocks)
    archive = opened(STAMPED, "record_length = 10", data[:1000] + data[1003:])
    assert (archive.tapes[0].tape.container, len(trusted(archive))) == ("nssdc", 580)


@pytest.mark.parametrize("per_block", [10, 3000])
def test_long_form_block_descriptors(per_block):
    records = [variable(stamped(n))[4:] for n in range(3 * per_block)]
    bodies = [b"".join(records[n * per_block : (n + 1) * per_block]) for n in range(3)]
    data = b"".join(struct.pack(">I", 1 << 31 | len(body) + 4) + body for body in bodies)
    assert trusted(opened(STAMPED, "format = 'VB'", data)) == list(range(3 * per_block))


@pytest.mark.parametrize(
    "data", [b"".join(variable(stamped(n) + bytes(n % 3))[4:] for n in range(30)), b"text\n" * 50]
)
def test_a_layout_whose_blocks_are_not_found_is_refused(data):
    with pytest.raises(spacetape.SpacetapeError, match=r"flat\.dat .*descriptor"):
        opened(STAMPED, "format = 'V'", data)
