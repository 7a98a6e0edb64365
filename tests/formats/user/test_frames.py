"""Frames within records, `when`, shared series and uneven arrays, mostly on made Apollo tapes."""

import struct

import numpy as np
import pytest

from spacetape import Quality, SpacetapeError
from spacetape.formats.layout_files import find_layout, read_layout
from spacetape.inspection.layout_preview import preview
from tests.formats.user.made import (
    CLOCK,
    check_addresses,
    converted,
    messages,
    packed,
    read,
    read_flat,
    times,
)

APOLLO = read_layout(find_layout("apollo-pse"))
PLACES = {  # the byte of a word and which of its values: LPX, LPZ and the tidal one
    0: [(17, 1), (29, 3), (49, 2), (61, 3), (21, 2), (37, 1), (53, 3), (69, 1), (41, 3)],
    1: [(13, 1), (17, 1), (25, 1), (29, 2), (13, 3), (17, 3), (25, 3), (33, 1), (21, 2)],
}
DAY = 86_400_000


def apollo(formats, first_ms=5 * DAY, bad=(), year=1973, year_ms=365 * DAY):
    """Records, in whose frame `n` the value `k` of `PLACES` is (n + 100 k) modulo 1000."""
    records, n = [], 0
    for form in formats:
        size, turned = 72 >> form, (first_ms + round(603.77 * n)) // year_ms
        record = struct.pack(">2xH4xHH4x", 14, year + turned, form)
        for _ in range(19440 // size):
            ms = 12345 if n in bad else (first_ms + round(603.77 * n)) % year_ms
            head = [(0, 1), (ms, 35), (0, 28), (1810 - (n in bad), 11), (0, 13), (n % 90, 7)]
            frame = int.from_bytes(packed(head).ljust(size, b"\0"))
            for k, (byte, third) in enumerate(PLACES[form]):
                frame |= (n + 100 * k) % 1000 << 8 * (size - byte - 3) + 11 * (3 - third)
            record, n = record + frame.to_bytes(size), n + 1
        records.append(record)
    return records


def check_values(archive, frames):
    frames = np.array(frames)
    for name, k in (("LPX", 0), ("LPZ", 4)):
        wanted = (frames[:, None] + 100 * np.arange(k, k + 4)) % 1000
        assert archive.series[name].rate.tolist() == wanted.ravel().tolist()
    for name, odd in (("TDX", 0), ("TDZ", 1)):
        assert (
            archive.series[name].rate.tolist()
            == ((frames[frames % 2 == odd] + 800) % 1000).tolist()
        )


def problems(archive):
    return [finding.kind for finding in archive.findings if finding.kind != "assumption"]


def test_two_formats_share_their_series_and_their_time():
    archive = read_flat("apollo-pse", b"".join(apollo([0, 1, 0])))
    for one in (archive, converted(archive)):
        check_values(one, range(1080))
        assert not problems(one)


def test_copies_in_two_formats_are_merged():
    archive = read(APOLLO, apollo([0, 0]), apollo([1]))
    check_values(archive, range(540))
    assert "agree in all" in messages(archive, "overlap")[0]


@pytest.mark.parametrize("bad", [[7], [0, 1, 2], [269, 270, 809], list(range(270, 540))])
def test_frames_that_fail_their_sync_word_are_left_out(bad):
    archive = read_flat("apollo-pse", b"".join(apollo([0, 0, 0], bad=bad)))
    check_values(archive, [n for n in range(810) if n not in bad])
    assert set(problems(archive)) <= {"data-quality", "gap"}
    assert not archive.series["LPX"].quality.any()
    first = next(one for one in archive.findings if one.kind == "data-quality")
    assert "whose sync is not" in first.message
    assert first.offset == 19456 * (bad[0] // 270) + 16 + 72 * (bad[0] % 270)
    due = np.datetime64("1973-01-06") + np.timedelta64(round(603.77 * bad[0]), "ms")
    assert abs(first.start - due) <= np.timedelta64(2, "ms")
    assert len(archive.tables["format0_frame"]) == 810 - len(bad)


def test_a_record_that_is_cut_off_keeps_its_whole_frames():
    archive = read_flat("apollo-pse", b"".join(apollo([0, 0], bad=[3]))[: 19456 + 16 + 72 * 5 + 40])
    check_values(archive, [n for n in range(275) if n != 3])
    assert (archive.series["LPX"].quality == Quality.DAMAGED).sum() == 20
    check_addresses(converted(archive))
    cells = preview(APOLLO, archive.tapes[0].tape, 0).rows[1].cells
    assert cells["Start (UTC)"] == "1973-01-06 00:02:43.018"
    assert cells["Stop (UTC)"] == "1973-01-06 00:02:46.037"


def test_lost_bytes_cost_a_flat_file_only_their_record():
    data = b"".join(apollo([0] * 6))
    archive = read_flat("apollo-pse", data[:45_000] + data[45_003:])
    check_values(archive, [*range(540), *range(810, 1620)])


@pytest.mark.parametrize("form", [0, 1])
@pytest.mark.parametrize("record", [0, 3])
@pytest.mark.parametrize("change", [-1, 1])
@pytest.mark.parametrize("cut", [0, 3000])
def test_a_flat_file_is_found_again_after_a_whole_frame_is_lost_or_doubled(
    form, record, change, cut
):
    data, size, count = b"".join(apollo([form] * 8)), 72 >> form, 270 << form
    at = 19456 * record + 16 + 100 * size
    data = data[: at + change * size] + data[at : len(data) - cut]
    series = read_flat("apollo-pse", data).series["TDX"]
    sound = series.quality == 0
    frames = np.rint((series.start[sound] - np.datetime64("1973-01-06")).astype(int) / 603.77)
    assert series.rate[sound].tolist() == ((frames + 800) % 1000).tolist()
    assert set(range((record + 2) * count, 7 * count, 2)) <= set(frames)
    assert {time[:10] for time in times(series.start)} == {"1973-01-06"}


@pytest.mark.parametrize("bad", [range(269, 1620, 270), [0, 539, 540, 1079], [1349], [1080]])
def test_bad_frames_at_the_ends_of_records_are_no_shift_in_a_file_that_is_cut_off(bad):
    archive = read_flat("apollo-pse", b"".join(apollo([0] * 6, bad=bad))[: -72 * 100])
    check_values(archive, [n for n in range(1520) if n not in bad])


def test_the_year_of_a_header_is_that_of_its_first_frames_though_they_are_few():
    series = read(APOLLO, apollo([0], 365 * DAY - 60_000)).series["LPX"]
    assert times(series.start)[0] == "1973-12-31T23:59:00.000"
    assert times(series.start)[-1].startswith("1974-01-01T00:01:42")
    assert not series.quality.any()


def test_the_day_of_a_header_turns_among_its_frames():
    layout = """
        groups.f = { at = 5, count = 9, step = 4 }
        fields = { date = { at = "1-4" }, s = { group = "f", at = "1-4" } }
        time = { yyddd = "date", second = "s", duration = 1 }
    """
    record = struct.pack(">10I", 73365, 86397, 86398, 86399, *range(6))
    starts = times(read(layout + "series.s.rate = 's'", [record]).series["s"].start)
    assert (starts[0], starts[-1]) == ("1973-12-31T23:59:57.000", "1974-01-01T00:00:05.000")


def test_a_packed_decimal_that_lacks_the_sign_of_the_others_is_flagged():
    layout = """
        fields = { t = { at = 1 }, v = { at = "2-3", type = "packed-decimal" } }
        series.v = { rate = "v" }
    """
    archive = read(layout + CLOCK, list(map(bytes.fromhex, ["0A123C", "14123D", "1E1234"])))
    assert archive.series["v"].rate.tolist() == [123, -123, 1234]
    assert archive.series["v"].quality.tolist() == [0, 0, Quality.DAMAGED]


@pytest.mark.parametrize(("year", "days"), [(1973, 365), (1972, 366)])
@pytest.mark.parametrize("before", [3, 200, 400])
def test_new_year_within_a_record_whose_header_has_the_old_one(year, days, before):
    records = apollo([0, 0, 0], days * DAY - 604 * before, year=year, year_ms=days * DAY)
    archive = read(APOLLO, records)
    check_values(archive, range(810))
    assert set(np.diff(archive.series["TDX"].start).astype(int)) <= {1207, 1208}
    assert times(archive.series["TDX"].start)[-1].startswith(f"{year + 1}-01-01T00:0")


def test_a_when_that_no_frame_passes_is_an_error():
    with pytest.raises(SpacetapeError, match=r"groups\.frame\.when: no frame .* has sync = 1810"):
        read(APOLLO.replace("1810", "1811"), apollo([0]))


def test_a_damaged_format_word_costs_only_its_record():
    first, second = apollo([0, 0])
    archive = read(APOLLO, [first, second[:11] + b"\1" + second[12:16] + bytes(19440)])
    check_values(archive, range(270))
    assert messages(archive, "data-quality")[0].startswith("540 frames whose sync")


def test_frames_without_times_of_their_own_keep_their_places():
    layout = """
        groups.f = { at = 2, count = 4, step = 2, when = { ok = "1 or more" } }
        fields = { t = { at = 1 }, ok = { group = "f", at = 1 }, v = { group = "f", at = 2 } }
        series.v = { counts = "v", live_time = 1 }
    """
    archive = read(layout + CLOCK, [bytes([10, 1, 5, 0, 6, 2, 7, 1, 8])])
    assert archive.series["v"].counts.tolist() == [5, 7, 8]
    assert [time[-6:] for time in times(archive.series["v"].start)] == [
        "10.000",
        "15.000",
        "17.500",
    ]
    assert archive.tables["f"]["ok"].tolist() == [1, 2, 1]
    (failed,) = (one for one in archive.findings if one.kind == "data-quality")
    assert str(failed.start).endswith("12.500")
    check_addresses(archive)


@pytest.mark.parametrize(
    ("when", "wanted"),
    [
        ("k = 2", [2]),
        ('k = "2-4"', [2, 3, 4]),
        ('k = ["-3 to 1", 5]', [0, 1, 5]),
        ('k = "4 or more"', [4, 5]),
        ('k = "Odd"', [1, 3, 5]),
        ("record_length = 3", [1]),
        ('record_length = "4 or less", k = "even"', [0, 2]),
    ],
)
def test_a_type_is_chosen_by_value_range_or_length_and_the_rest_ignored(when, wanted):
    layout = f"""
        fields = {{ t = {{ at = 1 }}, k = {{ at = 2 }} }}
        records.data = {{ when = {{ {when} }}, series.k = {{ rate = "k" }} }}
        records.rest.ignore = true
    """
    archive = read(layout + CLOCK, [bytes([10 * k + 10, k, *[9] * k]) for k in range(6)])
    assert archive.series["k"].rate.tolist() == wanted
    assert set(problems(archive)) <= {"gap"}
    assert (
        f"It ignores {6 - len(wanted)} records of type rest" in messages(archive, "assumption")[0]
    )


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ("at = [5, 2, 3]", [0x78, 0x12, 0x34]),
        ("at = 5, count = 4, step = -1", [0x78, 0x56, 0x34, 0x12]),
        ('at = "2-3", bits = "13-16", count = 4, step_bits = -4', [4, 3, 2, 1]),
        ('at = "2-3", bits = ["1-4", "5-8", "9-12"], count = 5', [1, 2, 3, 5, 6]),
        ('at = "4-5", bits = ["5-8", "1-4"], count = 3, step = -2', [6, 5, 2]),
        ('at = [2, 4], size = 2, bits = ["1-4", "13-16"], byte_order = "little"', [3, 6]),
    ],
)
def test_arrays_that_are_uneven_or_run_backwards(keys, values):
    layout = f"fields = {{ t = {{ at = 1 }}, v = {{ {keys} }} }}\nseries.v = {{ rate = 'v' }}\n"
    archive = read(layout + CLOCK, [bytes.fromhex("0A12345678")])
    assert archive.series["v"].rate.tolist() == values
    check_addresses(converted(archive))


@pytest.mark.parametrize(
    ("right", "wrong", "remedy"),
    [
        ("{ format = 0 }", "{ sync = 1810 }", "give this when to that group"),
        ("at = 41,", "at = 41, when = {},", "give this to the field's series"),
        ("{ format = 0 }", '{ format = "zero" }', '"1-15"'),
        ("[17, 29, 49, 61]", "[17, 29, 49]", "one for each of at"),
        ("[17, 29, 49, 61]", "[17, 17, 17, 17]", "overlap"),
        ('["1-10", "23-32"', '["1-11", "23-32"', "differ in width"),
        ("at = 41,", "at = 41, count = 40, step = -4,", "backwards out of the record"),
        ('rate = "z"', 'rate = "zz"', "no numeric field is named 'zz'"),
        (
            "[series]",
            '[records.format1.series]\nLPX = { rate = "x" }\n[series]',
            "make the two alike",
        ),
        ('"603.77ms"', '"603.77ms"\nsecond = 0', "gives the second too"),
    ],
)
def test_mistakes(right, wrong, remedy):
    with pytest.raises(SpacetapeError, match=remedy):
        read(APOLLO.replace(right, wrong, 1), [b"x"])
