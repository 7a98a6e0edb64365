"""Both formats, in each form of copy, damaged and not."""

from datetime import datetime
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacetape.model.address import record_of
from spacetape.model.quality import Quality
from tests.formats.imp import packing
from tests.formats.imp.checks import flagged, flaw_kinds, flaws, open_flat, samples
from tests.formats.imp.packing import at, cpme_file, eis_file
from tests.support import open_records

FORMS = {
    "eis": lambda: eis_file(range(24)),
    "eis parity": lambda: [packing.with_parity(r, n > 0) for n, r in enumerate(records("eis"))],
    "eis packed": lambda: [packing.packed(record) for record in records("eis")],
    "cpme": lambda: cpme_file(range(64)),
    "cpme bare": lambda: [packing.unpacked(block) for block in records("cpme")],
    "cpme parity": lambda: [packing.with_parity(block) for block in records("cpme bare")],
}


@cache
def records(form):
    return tuple(FORMS[form]())


@cache
def clean(form):
    return open_records([records(form)])


@cache
def clean_samples(form, without=None):
    blocks = {s.name: record_of(s.rows.read("address")) for s in clean(form).series.values()}
    return samples(clean(form), lambda series, row: blocks[series.name][row] != without)


def replaced(form, index, *new):
    return [*records(form)[:index], *new, *records(form)[index + 1 :]]


def sound_samples(archive):
    quality = {name: series.quality for name, series in archive.series.items()}
    return samples(archive, lambda series, row: not quality[series.name][row])


@pytest.mark.parametrize("form", FORMS)
def test_every_copy_gives_the_same_samples_from_the_same_records(form):
    original = form.split()[0]
    for archive in (clean(form), open_flat(b"".join(records(form)))):
        assert archive.format == f"imp-{original}"
        assert (samples(archive), flaws(archive)) == (clean_samples(original), [])
        for name, series in archive.series.items():
            expected = clean(original).series[name].rows.read("address")
            assert series.rows.read("address").tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("form", "bit"),
    [("eis", 0x80), ("eis parity", 0x40), ("cpme bare", 0x80), ("cpme parity", 0x40)],
)
def test_a_bad_character_flags_its_record(form, bit):
    record = bytearray(records(form)[2])
    record[100] ^= bit
    archive = open_records([replaced(form, 2, bytes(record))])
    offset = 2 * len(record) + 100
    assert [(f.kind, f.record, f.offset) for f in flaws(archive)] == [("parity", 3, offset)]
    assert samples(archive) == clean_samples(form)
    assert sound_samples(archive) == clean_samples(form, without=2)


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("change", [-3, -2, 1, 2])
@pytest.mark.parametrize("form", ["eis", "eis packed", "cpme", "cpme bare"])
def test_a_record_a_few_bytes_short_or_long_yields_no_wrong_number(form, change, flat):
    record = records(form)[2]
    place = len(record) * 2 // 7
    damaged = replaced(form, 2, record[: place + min(change, 0)] + b"\7" * change + record[place:])
    archive = open_flat(b"".join(damaged)) if flat else open_records([damaged])
    (finding,) = flaws(archive, "record-length")
    assert (finding.record, finding.offset) == (3, 2 * len(record))
    assert clean_samples(form, 2).items() <= sound_samples(archive).items()
    assert samples(archive).items() <= clean_samples(form).items()
    assert len(samples(archive)) > len(clean_samples(form, 2))


@pytest.mark.parametrize("form", ["eis", "cpme"])
def test_a_noise_record_costs_nothing(form):
    archive = open_records([replaced(form, 2, b"\x15\x3f\x00" * 4, records(form)[2])])
    assert [(f.kind, f.record) for f in flaws(archive)] == [("record-length", 3)]
    assert sound_samples(archive) == clean_samples(form)


@pytest.mark.parametrize("form", ["eis", "cpme"])
def test_noise_of_the_right_length_is_left_out(form):
    noise = np.random.default_rng(1).integers(0, 64, len(records(form)[2]), np.uint8).tobytes()
    archive = open_records([replaced(form, 2, noise)])
    assert flaw_kinds(archive) == ["data-quality", "gap"]
    assert samples(archive) == clean_samples(form, without=2)


@pytest.mark.parametrize("form", ["eis", "cpme parity"])
def test_a_flat_file_may_begin_and_end_in_mid_record(form):
    archive = open_flat(b"".join(records(form))[1000:-1500], year=1974)
    assert {"record-length", "truncated"} <= set(flaw_kinds(archive))
    last = len(records(form)) - 1
    assert clean_samples(form, last).items() <= sound_samples(archive).items()
    assert samples(archive).items() <= clean_samples(form).items()


@pytest.mark.parametrize("form", ["eis", "cpme"])
def test_a_flat_file_is_found_again_after_a_long_stretch_of_noise(form):
    noise = np.random.default_rng(2).bytes(100_001)
    archive = open_flat(b"".join(replaced(form, 2, noise, records(form)[2])))
    assert samples(archive) == clean_samples(form)


def test_the_records_of_a_flat_file_are_found_across_its_headers():
    files = [eis_file(range(9)), eis_file(range(9, 24))]
    files[0][2] = files[0][2][:1000]
    archive = open_flat(b"".join(files[0] + files[1]))
    assert archive.tapes[0].tape.length.tolist() == [len(r) for file in files for r in file]


def test_a_damaged_id_record_does_not_hide_the_size_of_a_flat_files_cells():
    block = records("cpme")[0]
    archive = open_flat(b"".join(replaced("cpme", 0, block[:21] + bytes(35) + block[21:])))
    assert samples(archive) == clean_samples("cpme")


COUNTED_BEFORE = {"eis": 1, "cpme": 0.25}  # pages


def open_with_time(form, start, page, day, millisecond):
    time = (day, millisecond) if form == "eis" else (start.year, day, millisecond)
    make = eis_file if form == "eis" else cpme_file
    archive = open_records([make(range(16), {page: {"time": time}}, start=start)])
    return archive, archive.series["A" if form == "eis" else "Se4_0"]


@pytest.mark.parametrize("day", [0, 159, 20, 365, 999])
@pytest.mark.parametrize("page", [0, 5, 15])
@pytest.mark.parametrize("form", ["eis", "cpme"])
def test_one_wild_day_number_neither_stretches_the_plot_nor_makes_a_gap(form, page, day):
    millisecond = packing.stamp(packing.moment(page))[1]
    archive, series = open_with_time(form, packing.START, page, day, millisecond)
    assert flaw_kinds(archive) == ["time-jump"]
    assert set(series.start) <= {at(n - COUNTED_BEFORE[form]) for n in range(16)}
    if page == 5:
        assert flagged(series, Quality.TIME_GUESSED) == [5]


@pytest.mark.parametrize(
    ("start", "day", "millisecond"),
    [
        (datetime(1974, 6, 7, 23, 58, 17), 159, -600),
        (datetime(1973, 12, 31, 23, 58, 18, 100_000), 365, 86_400_500),
    ],
)
@pytest.mark.parametrize("form", ["eis", "cpme"])
def test_negative_milliseconds_and_a_leap_second_cross_midnight(form, start, day, millisecond):
    archive, series = open_with_time(form, start, 5, day, millisecond)
    assert list(series.start) == [at(n - COUNTED_BEFORE[form], start=start) for n in range(16)]
    (finding,) = flaws(archive)
    assert (finding.kind, finding.start) == ("time-quality", at(5, start=start))
    assert finding.offset == (2 * 3192 + 798 if form == "eis" else 4797 + 2396 + 520)


@st.composite
def mutilations(draw):
    form = draw(st.sampled_from(list(FORMS)))
    index = draw(st.integers(0, len(records(form)) - 1))
    record = records(form)[index]
    place, size = draw(st.integers(0, len(record) - 1)), draw(st.integers(1, len(record) - 1))
    head, tail, noise = record[:place], record[place:], draw(st.binary(min_size=1, max_size=40))
    return (
        form,
        index,
        draw(
            st.sampled_from(
                [
                    head + tail[size:] or noise,
                    head + bytes([tail[0] ^ 1 << size % 8]) + tail[1:],
                    head + noise + tail,
                    (head + noise + tail[len(noise) :])[: len(record)],
                    head + record[size:] + tail,
                ]
            )
        ),
    )


@settings(max_examples=50)
@given(mutilations(), st.booleans())
def test_cut_flipped_and_spliced_bytes_leave_other_records_unchanged(mutilation, flat):
    form, index, damaged = mutilation
    file, arguments = replaced(form, index, damaged), {"year": 1974, "merge": "none"}
    archive = open_flat(b"".join(file), **arguments) if flat else open_records([file], **arguments)
    found = {
        (name, start, str(counts))
        for name, series in archive.series.items()
        for start, counts in zip(series.start.tolist(), series.counts.tolist(), strict=True)
    }
    untouched = clean_samples(form, without=index).items()
    assert {(*key, str(counts)) for key, (counts, _) in untouched} <= found
