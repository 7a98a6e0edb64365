import numpy as np
import pytest

from spacetape import Quality
from tests.formats.helios import packing
from tests.formats.helios.packing import (
    DAY,
    TEN,
    at,
    backwards,
    changed,
    event_block,
    frames,
    label,
    logical_file,
    pack,
    problem_kinds,
    problems,
    stream,
)
from tests.support import open_records

HELIOS_1, HELIOS_2 = 7409701, 7600301


def with_blocks(others, code=HELIOS_1, **arguments):
    """A tape whose pulse-height slots hold these blocks, and then zeros."""
    blocks = stream(range(len(others) // 16 + 1))
    blocks[1::2] = others + [bytes(6)] * (len(blocks) // 2 - len(others))
    return open_records([logical_file(frames(blocks), code=code)], **arguments)


def assert_rows_lead_to_their_words(archive, table, columns):
    readings, table = packing.readings_by_address(archive), archive.tables[table]
    for column in columns:
        addresses = table.rows.read("address") + table.headings[column].bit
        held = [(a, v) for a, v in zip(addresses.tolist(), table[column], strict=True) if v == v]
        assert held
        assert [readings[address].value for address, _ in held] == [value for _, value in held]


def test_events_have_their_amplitudes_and_raw_tags():
    archive = with_blocks(
        [
            event_block(0, 1, 4095, tags=0b0000001, sector=1),
            event_block(4095, 4095, 4095, sector=2),
            event_block(0, 0, 0, sector=3),
            event_block(44, 38, 18, tags=0b1010011, sector=6, let=1),
        ]
    )
    events = archive.tables["events"]
    amplitudes = [name for name, heading in events.headings.items() if heading.role == "amplitude"]
    assert [events[name].tolist() for name in amplitudes] == [[1, 45], [2, 39], [0, 19]]
    assert events["tags"].tolist() == [0b0000001, 0b1010011]
    assert (events["sector"].tolist(), events.headings["sector"].role) == ([1, 6], "sector")
    for column, names in (("telescope", ["HET", "LET"]), ("type", ["HET T6=1 T7=0", "LET T6=1"])):
        assert [events.headings[column].labels[code] for code in events[column]] == names
    assert events["time"].tolist() == [at(TEN + 2250), at(TEN + 2250 + 3 * 4500)]
    assert_rows_lead_to_their_words(archive, "events", [*amplitudes, "sector", "telescope"])


def test_the_order_of_the_sector_bits_is_an_option():
    archive = with_blocks([event_block(sector=1)], options={"sector-bits": "highest-first"})
    assert archive.tables["events"]["sector"].tolist() == [4]
    assert_rows_lead_to_their_words(archive, "events", ["sector"])


def with_parity(blocks):
    """Bit 46 tells whether the block before had an odd number of ones."""
    chained, odd = [], 0
    for block in blocks:
        chained.append(block[:5] + bytes([block[5] | odd << 2]))
        odd = int.from_bytes(chained[-1], "big").bit_count() % 2
    return chained


def burst_housekeeping(kind, *fields):
    tags = [(0, 2), (1, 1), backwards(3, 3), backwards(kind, 2), (0, 4)]
    return pack(*(backwards(*field) for field in fields), *tags)


def burst_memory(location, order=backwards):
    words = [backwards(n * location, 12) for n in (3, 2, 1)]
    if location == 0:
        words = [(1, 1), backwards(2**34 + 5, 35)]
    return pack(*words, (1, 2), order(location // 4, 7), (0, 1), (location % 2, 1), (0, 1))


HOUSEKEEPING = with_parity(
    [
        burst_housekeeping(0, (300, 11), (1, 1), (0, 11), (1, 1), (5, 11), (0, 1)),
        burst_housekeeping(1, (400, 12), (70, 12), (20, 12)),
        burst_housekeeping(2, (1, 1), (2**34, 35)),
        burst_housekeeping(3, (200_000, 18), (77, 18)),
    ]
)


def test_burst_housekeeping_of_all_four_types():
    archive = with_blocks([*HOUSEKEEPING, event_block()], HELIOS_2)
    table = archive.tables["burst_housekeeping"]
    expected = {
        0: {"slow": 300, "slow_mark": 1, "medium_mark": 1, "fast": 5, "fast_mark": 0},
        1: {"slow_threshold": 400, "medium_threshold": 70, "fast_threshold": 20},
        2: {"power_interrupted": 1, "calendar": 2**34, "automatic_dump": 1},
        3: {"sensor_a": 200_000, "sensor_b": 77, "single_dump": 1},
    }
    assert (table["type"].tolist(), table["triggers"].tolist()) == ([0, 1, 2, 3], [3] * 4)
    for row, values in expected.items():
        assert {name: table[name][row] for name in values} == values
        assert all(np.isnan(table[name]).sum() == 3 for name in values)
    assert len(archive.tables["events"]) == 1
    assert problems(archive) == []
    assert_rows_lead_to_their_words(archive, "burst_housekeeping", set(table.headings) - {"medium"})


def test_a_burst_counter_that_has_passed_2047_is_not_zero():
    slow = [(1500, 0), (0, 1), (2047, 1), (0, 0)]
    words = [[backwards(count, 11), (mark, 1), (0, 24)] for count, mark in slow]
    dump = [pack(*one, (1, 2), backwards(5, 7), (0, 3)) for one in words]
    archive = with_blocks(with_parity([HOUSEKEEPING[0], *dump]), HELIOS_2)
    memory, sampled = archive.tables["burst_memory"], archive.tables["burst_housekeeping"]
    np.testing.assert_array_equal(memory["slow"], [1500, np.nan, 2047, 0])
    assert memory.rows.read("quality").tolist() == [0, Quality.OVERFLOW, 0, 0]
    assert np.isnan(sampled["medium"][0])
    assert sampled.rows.read("quality").tolist() == [Quality.OVERFLOW]
    assert np.isnan(packing.readings_by_address(archive)[memory.rows.read("address")[1]].value)


def test_the_calendars_top_bit_is_worth_795_days():
    table = with_blocks(HOUSEKEEPING, HELIOS_2).tables["burst_housekeeping"]
    assert table.headings["calendar"].unit == "4 ms"
    assert table["calendar"][2] * 0.004 == pytest.approx(68_719_476.84, abs=0.2)


def test_on_helios_1_the_same_blocks_are_events_unless_the_option_says_otherwise():
    archive = with_blocks(HOUSEKEEPING)
    assert (list(archive.tables), len(archive.tables["events"])) == (["events", "housekeeping"], 4)
    assert (
        "burst_housekeeping" in with_blocks(HOUSEKEEPING, options={"spacecraft": "helios-2"}).tables
    )
    unknown = with_blocks([*HOUSEKEEPING, event_block()], code=1234567)
    assert (unknown.spacecraft, len(unknown.tables["events"])) == ("Helios", 1)


@pytest.mark.parametrize("order", [backwards, lambda *field: field])
def test_a_memory_dump(order):
    archive = with_blocks(with_parity([burst_memory(n, order) for n in range(512)]), HELIOS_2)
    table = archive.tables["burst_memory"]
    assert table["location"].tolist() == list(range(512))
    assert table["slow"][1:].tolist() == list(range(3, 1536, 3))
    assert table["fast"][1:].tolist() == list(range(1, 512))
    assert (table["calendar"][0], table["power_interrupted"][0]) == (2**34 + 5, 1)
    assert np.isnan([table["slow"][0], table["calendar"][1]]).all()
    assert table["calendar_bit"].tolist() == [0, 1] * 256
    assert problems(archive) == []


def test_a_dump_without_its_first_block_has_no_calendar():
    archive = with_blocks(with_parity([burst_memory(n) for n in range(1, 12)]), HELIOS_2)
    table = archive.tables["burst_memory"]
    assert np.isnan(table["calendar"]).all()
    assert np.isnan(table["slow"]).tolist() == [True] * 3 + [False] * 8
    assert_rows_lead_to_their_words(archive, "burst_memory", ["slow", "quad", "calendar_bit"])


def test_the_burst_bit_order_is_an_option_and_parity_is_checked():
    blocks = [changed(HOUSEKEEPING[0], 2, bytes([HOUSEKEEPING[0][2] ^ 1])), *HOUSEKEEPING[1:]]
    archive = with_blocks(blocks, HELIOS_2, options={"burst-bits": "highest-first"})
    table = archive.tables["burst_housekeeping"]
    assert table["type"].tolist() == [0, 2, 1, 3]
    assert table["quality"].tolist() == [Quality.DATA_DOUBTFUL, 0, 0, 0]
    assert problem_kinds(archive) == ["data-quality"]


@pytest.mark.parametrize(("format", "bit_rate"), [(1, 512), (2, 256), (5, 4096)])
def test_engineering_values(format, bit_rate):
    packed = frames(stream(range(5)), format, bit_rate)[:72]
    first = 20 + packing.SCIENCE_BYTES[format]
    for place, frame in enumerate(packed):
        frame = changed(frame, 13, bytes([place // 18 << 3]))
        packed[place] = changed(frame, first + 4, b"\x33\x99") if place > 40 else frame
    file = logical_file(packed, format, bit_rate)
    archive = open_records([file], options={"full-scale": 5.1})
    table = archive.tables["housekeeping"]
    assert len(table) == 4
    assert table["spin_period"].tolist() == [1] * 4
    assert table["supply_12v"][0] == pytest.approx(2.62 * 4.84)
    assert table["supply_6v_digital"][0] == pytest.approx(1.56 * 4.28)
    shared = {"het": (1, 2.04), "vlet2": (1, 2.4), "vlet1": (2, 1.02), "let": (2, 3.06)}
    for name, (row, volts) in shared.items():
        assert table[f"{name}_temperature"][row] == pytest.approx(50 - 17.5 * volts)
        assert np.isnan(table[f"{name}_temperature"]).sum() == 3
    assert_rows_lead_to_their_words(archive, "housekeeping", table.headings)


def command(tenths, code=0o372, outcome=3):
    return pack((tenths, 36), (6533, 36), (code, 36), (14, 18), (outcome, 18))


def with_commands(*commands, stop="327 235959", **arguments):
    data = b"".join(commands)
    records = [data[at : at + 180].ljust(180, b"\xff") for at in range(0, len(data), 180)]
    files = [logical_file(frames(stream([0]))), [label(kind="CMD", stop=stop), *records]]
    return open_records(files, **arguments)


def test_commands():
    times = [360_000 + 10 * n for n in range(11)]
    archive = with_commands(*map(command, times), command(50, 0o005, 4))
    table = archive.tables["commands"]
    assert table["time"].tolist() == [*(at(100 * time) for time in times), at(DAY + 5000)]
    assert table["octal"].tolist() == ["372"] * 11 + ["005"]
    assert table.headings["outcome"].labels[table["outcome"][-1]] == "aborted"
    assert (table["station"][0], table["light_time"][0]) == (14, 6533)
    assert (table.origin(11).file, table.origin(11).record) == (2, 3)
    assert not table["quality"].any()
    assert problems(archive) == []
    assert_rows_lead_to_their_words(archive, "commands", ["command", "station", "light_time"])


def test_times_of_day_in_a_file_of_many_days_are_doubtful():
    table = with_commands(command(50), stop="330 120000").tables["commands"]
    assert table["quality"].tolist() == [Quality.TIME_DOUBTFUL]


@pytest.mark.parametrize(("days", "choice"), [(325, "new-year"), (326, "day-zero")])
def test_what_command_times_count_from_is_probed(days, choice):
    archive = with_commands(command(days * 864_000 + 70), stop="326 235959")
    assert archive.tapes[0].choices["command-time"] == choice
    assert archive.tables["commands"]["time"].tolist() == [at(7000)]


def test_commands_that_fit_no_reading_are_left_out_until_one_is_forced():
    assert len(with_commands(command(100 * 864_000)).tables["commands"]) == 0
    archive = with_commands(command(100 * 864_000), options={"command-time": "day-zero"})
    assert archive.tables["commands"]["time"][0] == np.datetime64("1978-04-10")


def test_an_impossible_command_is_a_finding():
    archive = with_commands(command(50), command(60, 0o400), command(70, outcome=9))
    assert len(archive.tables["commands"]) == 1
    assert [(f.kind, f.file, f.record) for f in problems(archive)] == [("data-quality", 2, 2)]
