"""Damage costs only the damaged records, and no other data is taken for a Helios tape."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import spacetape
from spacetape import Quality
from spacetape.formats.helios import FORMATS
from spacetape.formats.registry import FORMATS as ALL_FORMATS
from spacetape.model.address import record_of
from spacetape.tape.flat import cut_records
from spacetape.tape.sources import tape_from_records
from tests.formats.helios import packing
from tests.formats.helios.packing import TEN, frames, logical_file, problems, samples, stream
from tests.formats.helios.test_library import event, pha_page, record
from tests.formats.helios.test_orbit import packed as packed_characters
from tests.support import open_records

EDR = logical_file(frames(stream(range(27))), code=7600301)
ORBIT = [packing.orbit_label(), *(packing.orbit_record(60 * hour) for hour in range(7))]
TAPES = {
    "helios-edr": EDR,
    "helios-edr in format 5": logical_file(frames(stream(range(3), 5), 5, 4096), 5, 4096),
    "helios-rates": [packing.variable_block(record(n)) for n in range(7)],
    "helios-pha": [packing.variable_block(record(n, [pha_page([event()])] * 4)) for n in range(7)],
    "helios-orbit": ORBIT,
    "helios-orbit packed": list(map(packed_characters, ORBIT)),
}


def flat(data, format):
    split = ALL_FORMATS[format].find_records
    return cut_records(tape_from_records([[data]], "flat"), split)


def flat_records(data, format="helios-edr"):
    tape = flat(data, format)
    return [tape.read(index) for index in range(len(tape))]


def rows_beyond(archive, damaged, reach):
    """The samples, events and orbit points that begin more than `reach` from these records."""
    found = set()
    tables = [archive.tables[name] for name in ("events", "orbit") if name in archive.tables]
    columns = [table.as_series(table.columns[5]) for table in tables]
    for series in [*archive.series.values(), *columns]:
        far = np.abs(record_of(series.rows.read("address")) - damaged) > reach
        rows = zip(series.time[far].tolist(), series.rate[far].tolist(), strict=True)
        found |= {(series.name, time, str(rate)) for time, rate in rows}
    return found


@st.composite
def damage(draw):
    seed, kind = (
        draw(st.integers(0, 2**32)),
        draw(st.sampled_from(["cut", "flip", "splice", "zero"])),
    )
    random = np.random.default_rng(seed)

    def harm(data):
        first, size = int(random.integers(len(data))), int(2 ** random.uniform(0, 11))
        if kind == "flip":
            changed = np.frombuffer(data, np.uint8).copy()
            changed[random.integers(len(data), size=size)] ^= np.uint8(1 << int(random.integers(8)))
            return changed.tobytes()
        if kind == "zero":
            return packing.changed(data, first, bytes(size))[: len(data)]
        middle = random.bytes(size) if kind == "splice" else b""
        return data[:first] + middle + data[first + size * (kind == "cut") :] or b"\0"

    return harm


@pytest.mark.parametrize("name", TAPES)
def test_damage_leaves_the_other_records_as_they_were(name):
    format = name.split()[0]
    whole = open_records([TAPES[name]])
    # A format-5 readout is three records long, and a word or a set may end in a later record.
    reach = {"helios-edr": 1, "helios-edr in format 5": 2}.get(name, 0)

    @settings(max_examples=15, phases=[Phase.generate])
    @given(st.integers(1, 6), damage(), st.booleans())
    def check(index, harm, without_framing):
        records = list(TAPES[name])
        records[index] = harm(records[index])
        if without_framing:
            records = flat_records(b"".join(records), format)
        archive = open_records([records])
        assert archive.format == format
        assert rows_beyond(whole, index, reach) <= rows_beyond(archive, -99, 0)
        ALL_FORMATS[format].describe(archive.tapes[0], min(index, len(records) - 1))

    check()


@pytest.mark.parametrize("place", [100, 1000, 3700])
@pytest.mark.parametrize("slip", [-4, -1, 3])
@pytest.mark.parametrize("without_framing", [False, True])
def test_a_record_of_the_wrong_length_keeps_only_the_frames_before_the_slip(
    place, slip, without_framing
):
    records = list(EDR)
    records[3] = records[3][:place] + b"\xa5" * slip + records[3][place - min(slip, 0) :]
    if without_framing:
        assert flat_records(b"".join(records)) == records
    archive = open_records([records])
    assert samples(archive) < samples(open_records([EDR]))
    (finding,) = (f for f in problems(archive) if f.kind != "gap")
    assert (finding.kind, finding.record) == ("record-length", 4)
    assert finding.offset <= 3 * 3744 + place
    series = archive.series["R1"]
    from_it = record_of(series.rows.read("address")) == 3
    assert (series.quality[from_it] == Quality.DAMAGED).all()
    assert from_it.sum() == {100: 0, 1000: 1, 3700: 4}[place]


def test_noise_records_cost_nothing():
    records = [*EDR[:2], b"\x55" * 7, EDR[2], b"\x55" * 90, *EDR[3:]]
    archive = open_records([records])
    assert samples(archive) == samples(open_records([EDR]))
    assert [(f.kind, f.record) for f in problems(archive)] == [("record-length", n) for n in (3, 5)]
    packing.assert_samples_lead_to_their_words(archive)


def test_a_label_of_its_own_78_characters():
    assert problems(open_records([[EDR[0][:78], *EDR[1:]]])) == []
    assert flat_records(EDR[0][:78] + b"".join(EDR[1:])) == [EDR[0][:78], *EDR[1:]]


def test_a_flat_file_with_labels_commands_and_missing_frames():
    later = frames(stream(range(9)), start=TEN + 3_600_000)
    later[:80] = [packing.MISSING_FRAME] * 80
    commands = [packing.label(kind="CMD"), *[bytes(range(180))] * 25]
    records = [*EDR, *logical_file(later), *commands, *EDR, EDR[1][:500]]
    assert flat_records(b"".join(records)) == records


def test_a_flat_file_that_lost_whole_frames_finds_its_next_label():
    records = [*EDR[:2], EDR[2][: -5 * 52], *EDR[3:], *EDR]
    assert flat_records(b"".join(records))[-len(EDR) :] == EDR


@pytest.mark.parametrize("name", TAPES)
def test_flat_files_are_cut_as_they_were_written(name):
    assert flat_records(b"".join(TAPES[name] * 2), name.split()[0]) == TAPES[name] * 2


def other_tapes():
    random = np.random.default_rng(5)
    for size in (1, 80, 520, 1458, 1932, 1944, 3744, 12_852):
        yield [bytes(size)] * 9
        yield [b"\xff" * size] * 9
        yield [b"\x40" * size] * 9
        yield [random.bytes(size) for _ in range(9)]
        yield [packing.variable_block(random.bytes(size)) for _ in range(9)]


@pytest.mark.parametrize("format", FORMATS, ids=lambda format: format.id)
def test_other_data_is_refused_and_survives_being_forced(format):
    others = [records for name, records in TAPES.items() if not name.startswith(format.id)]
    for records in [*other_tapes(), *others]:
        assert not format.detect(tape_from_records([records], "other"))
        cut = flat(b"".join(records), format.id)
        assert cut is None or format.detect(cut).why_not
        archive = open_records([records], format=format.id, year=1977)
        assert not archive.series
        assert not any(map(len, archive.tables.values()))
        format.describe(archive.tapes[0], 1)


def test_nothing_in_the_corpus_is_a_helios_tape(corpus):
    images = [
        path for path in corpus.iterdir() if path.suffix not in (".md", ".txt", ".tsv", ".json")
    ]
    assert images
    for path in images:
        tape = spacetape.open(path).tapes[0].tape
        assert all(format.detect(tape).why_not for format in FORMATS), path.name


def test_the_inspector_finds_the_mode_and_the_words_far_from_a_label():
    """The last record has too few frames to show its mode, and one of them has a wild time."""
    packed = frames(stream(range(61)))[: 13 * 72 + 3]
    packed[-2] = b"\x00\x00\x00\x07" + packed[-2][4:]
    archive = open_records([logical_file(packed)])
    assert record_of(archive.series["SXR"].rows.read("address")[-1]) > 12
    packing.assert_samples_lead_to_their_words(archive)
