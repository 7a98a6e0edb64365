"""Each field table against the programmer's guide, typed from its pages in their own terms."""

import numpy as np
import pytest

from spacetape.formats.helios import layout as shared
from spacetape.formats.helios.edr import layout as edr
from spacetape.formats.helios.orbit import layout as orbit
from spacetape.formats.helios.pha import layout as pha
from spacetape.formats.helios.rates import layout as rates
from spacetape.model.layout import Layout


def spans(fields, size=1, first=1):
    """`name first-last` for each field, in units of `size` bits that are numbered from `first`."""
    found = []
    for field in fields:
        for start in field.starts.ravel().tolist():
            assert start % size == field.bits % size == 0
            low, high = first + start // size, first + (start + field.bits) // size - 1
            found.append(f"{field.name} {low}" + f"-{high}" * (high > low))
    return sorted(found)


def listed(text):
    return sorted(entry.strip() for entry in text.split(","))


def units(fields):
    return {field.name: field.unit for field in fields if field.unit}


def test_every_table_cites_its_document():
    modules = (shared, edr, orbit, pha, rates)
    tables = [v for module in modules for v in vars(module).values() if isinstance(v, Layout)]
    assert len(tables) > 15
    assert all(table.source for table in tables)


LABEL = """international_code 1-7, tape_type 9-11, year 24-25, start_day 27-29, start_time 31-36,
    stop_day 38-40, stop_time 42-47, master_tape 49-52, master_file 54-55, generated 57-62,
    run 64-66, file 68-69, reel 71-72, experimenter 74-76, spare 77-78"""


def test_the_labels_by_character():
    assert spans(edr.LABEL, 8) == listed(f"{LABEL}, data_type 13-15, format 17, bit_rate 19-22")
    # Characters 12 to 23 are spaces, in which a simulated tape says what it is.
    assert spans(orbit.LABEL, 6) == listed(f"{LABEL}, marker 13-21")


def test_the_edr_frame_by_byte_and_its_status_by_bit():
    status = [field for field in edr.HEADER if 96 <= field.starts < 128]
    assert spans([*(f for f in edr.HEADER if f not in status), edr.STATUS, edr.DAY], 8) == listed(
        """event_time 1-4, ground_time 5-8, frame_number 9-10, clock 11-12, status 13-16,
        light_time 17-20, day 51-52"""
    )
    assert spans(status, first=-96) == listed(
        """ground_time_status 6-7, event_time_status 4-5, data_type 1-3, counter_corrected 13-15,
        engineering_frame 10-12, missing 9, sync_errors 16-23, data_quality 29-31,
        distribution_mode 25-28"""
    )
    assert units(edr.HEADER) == dict.fromkeys(["event_time", "ground_time", "light_time"], "ms")


@pytest.mark.parametrize(
    ("format", "science", "fill"), [(1, 6, 8), (2, 12, 2), (3, 12, 2), (5, 3, 11)]
)
def test_where_each_format_has_its_engineering_words_and_fill(format, science, fill):
    assert edr.engineering_byte(format) == 20 + science
    assert edr.FILL_BYTE[format] == 52 - fill


def test_the_engineering_words_by_byte_and_their_conversions():
    # Words 11, 16 and 17, and 28; then the monitors, in the order of the RATES tape's Table 1.
    assert spans(edr.ENGINEERING, 8) == listed(
        """power_status 1, spin_period 2-3, command_status 4, word_40 5, word_41 6,
        mounting_plate_temperature 7, xray_temperature 8, blanket_1_temperature 9,
        blanket_2_temperature 10, electronics_temperature 11, rear_plate_temperature 12,
        supply_12v 13, supply_6v_digital 14, supply_6v_analog 15, supply_7v75 16, supply_4v7 17,
        front_plate_temperature 18"""
    )
    factors = {"12v": 2.62, "6v_digital": 1.56, "6v_analog": 1.56, "7v75": 1.90, "4v7": 1}
    for name in edr.ANALOG_WORDS:
        field = edr.calibrated(edr.ENGINEERING[name], 5.0)
        factor = factors.get(name.removeprefix("supply_"))
        value, unit = (2 * factor, "V") if factor else (50 - 17.5 * 2, "°C")
        assert (field.convert(np.array(102)), field.unit) == (pytest.approx(value), unit)


def test_a_command_by_half_word():
    assert spans(edr.COMMAND, 18) == listed(
        "sent 1-2, light_time 3-4, command 5-6, station 7, outcome 8"
    )
    assert units(edr.COMMAND) == {"sent": "0.1 s"}
    assert edr.COMMAND_RECORD_BYTES * 8 == 40 * 36


LINES = [
    "SXR[0] SXR[1] SXR[2]",
    "SXR[3] SXR[4] SXR[5]",
    "SXR[6] SXR[7] R20",
    "R16 R18 R19",
    "R2 R3 R4",
    "R5 R6 R7",
    "R8 R10 R11",
    "R12 R13 R15",
    *(f"SR1[{sector}] SR2[{sector}] SR3[{sector}]" for sector in range(8)),
]


@pytest.mark.parametrize("line", range(16))
def test_a_rate_block_by_bit(line):
    tags = {0: "xray_command_register 37-43", 4: "xray_execute_register 37-43"}
    words = "{} 1-12, {} 13-24, {} 25-36".format(*LINES[line].split())
    assert spans(edr.RATE_BLOCKS[line]) == listed(
        f"{words}, {tags.get(line, 'spare 37-40, sequence_id 41-43')}, line 44-47, is_rate 48"
    )
    for word, name in enumerate(LINES[line].split()):
        counter, _, sector = name.rstrip("]").partition("[")
        assert edr.READOUT[counter].starts.ravel()[int(sector or 0)] == 48 * line + 12 * word


def test_what_a_readout_spreads_over_its_lines():
    def places(name):
        """Lines and bits, both from 1, of the parts of a word from its lowest to its highest."""
        field = edr.READOUT[name]
        starts = np.add.outer(field.starts, [at for at, _ in field.parts[::-1]]).ravel()
        return [(start // 48 + 1, start % 48 + 1) for start in starts.tolist()]

    for name, lines in {"R9": (2, 4), "R1": (6, 8), "R14": (10, 12), "R17": (14, 16)}.items():
        assert places(name) == [(line, 37) for line in range(lines[0], lines[1] + 1)]
        assert edr.READOUT[name].bits == 12
    assert places("unsectored_id") == [(line, 41) for line in (2, 3, 4, 6, 7, 8)]
    assert places("sectored_id") == [(line, 41) for line in range(9, 17)]
    assert places("xray_command_register") == [(1, 37)]
    assert places("xray_execute_register") == [(5, 37)]


def test_a_pulse_height_block_by_bit():
    assert spans(edr.EVENT) == listed(
        """is_rate 48, telescope 47, sector 44-46, tag_6 43, tag_7 42, tag_8 41, tag_9 40,
        tag_10 39, tag_11 38, tag_12 37, amplitude_1 25-36, amplitude_2 13-24, amplitude_3 1-12"""
    )


def test_the_burst_blocks_by_bit():
    counts = "slow 1-12, slow_mark 12, medium 13-24, medium_mark 24, fast 25-36, fast_mark 36"
    common = "burst_kind 37-38, parity 46, is_rate 48"
    assert spans(edr.BURST_HOUSEKEEPING) == listed(f"{common}, triggers 40-42, type 43-44")
    assert spans(edr.BURST_MEMORY) == listed(f"{common}, {counts}, quad 39-45, calendar_bit 47")
    assert list(map(spans, edr.BURST_HOUSEKEEPING_TYPES)) == [
        listed(f"{counts}, sensor_a_enabled 39"),
        listed(
            "slow_threshold 1-11, medium_threshold 13-23, fast_threshold 25-35, sensor_b_enabled 39"
        ),
        listed("power_interrupted 1, calendar 2-36, automatic_dump 39"),
        listed("sensor_a 1-18, sensor_b 19-36, single_dump 39"),
    ]
    assert units(edr.BURST_CALENDAR) == {"calendar": "4 ms"}


def test_the_header_and_the_subcom_data_of_library_tapes_by_displacement():
    assert spans(shared.RECORD_HEADER, 8, first=0) == listed(
        """millisecond 0-3, next_millisecond 4-7, day 8-9, next_day 10-11, light_time 12-15,
        clock 16-19, file_number 20-21, time_correction 22-23, ratio 24-25, bit_rate 26-27,
        format 28-29, counter_corrected 30-31, data_type 32-33, data_quality 34-35"""
    )
    assert spans(shared.SUBCOM, 8, first=0) == listed(
        """spin_rate 0-1, het_temperature 2-3, vlet1_temperature 4-5, vlet2_temperature 6-7,
        let_temperature 8-9, mounting_plate_temperature 10-11, xray_temperature 12-13,
        blanket_1_temperature 14-15, blanket_2_temperature 16-17, electronics_temperature 18-19,
        rear_plate_temperature 20-21, supply_12v 22-23, supply_6v_digital 24-25,
        supply_6v_analog 26-27, supply_7v75 28-29, supply_4v7 30-31, front_plate_temperature 32-33,
        power_status 34-35, xray_window_clock 36, xray_window_data 37, calibrator_a 38,
        calibrator_b 39, xray_high_voltage 40, sector_synchronizer 41, forced_blackout 42,
        xray_data_mode 43"""
    )
    assert units(shared.SUBCOM) == {"spin_rate": "rpm"}


REGISTERS = "xray_command_register 44-45, xray_execute_register 46-47"


def test_a_rates_page_by_displacement():
    ids = "sequence_id 48-49, sequence_id 50-51, sequence_id 52-53, sequence_id 54-55"
    assert spans(rates.PAGE, 8, first=0) == listed(f"{REGISTERS}, {ids}")
    # In a record, the first page begins at 36, its rates at 92, and the second page's at 564.
    assert (36 + rates.READOUT_BITS // 8).tolist() == [92, 92 + 4 * 52]
    assert rates.PAGE.size() == 564 - 92
    words = 8 * ["SR1"] + 8 * ["SR2"] + 8 * ["SR3"] + 8 * ["SXR"] + [f"R{n}" for n in range(1, 21)]
    assert spans(rates.READOUT, 32) == sorted(f"{name} {n}" for n, name in enumerate(words, 1))


def test_a_pha_page_by_displacement_and_its_events_by_bit():
    words = ", ".join(f"rates {byte - 36}-{byte - 33}" for byte in range(84, 84 + 4 * 8, 4))
    assert spans(pha.PAGE, 8, first=0) == listed(f"{REGISTERS}, {words}")
    names = ["R1", "R1", "R2A", "R2B", "R3A", "R11A", "R11B", "R1_computed"]
    assert [channel.name for channel, _ in pha.RATES] == names
    letters = {"missing": "M", "is_het": "E", "type": "T", "cii_range": "R", "sector": "S"}
    letters |= {"amplitude_1": "A", "amplitude_2": "B", "amplitude_3": "C"}
    letters |= {"first_is_ciii": "Q", "priority": "P", "null": "N"}
    picture = np.full(48, "?")
    for field in pha.EVENT:
        picture[field.starts : field.starts + field.bits] = letters[field.name]
    assert "".join(picture) == "METTAAAAAAAAAAAA" + "BBBBBBBBBBBBCCCC" + "CCCCCCCCRSSSQPPN"


def orbit_items():
    """The first item of each run, the names in it, and their units."""
    state, angles = "x y z vx vy vz", "longitude longitude_from_earth latitude sun_distance"
    state_units, sky = 3 * ["AU"] + 3 * ["AU/day"], "right_ascension declination distance"
    yield 1, "", "julian_date seconds_since_1950", ["day", "s"]
    yield 3, "", "year month day hour minute second", [""]
    yield 9, "", "time_since_launch et_minus_utc", ["s"]
    yield 11, "", "attitude_time_offset status spare_13", [""]
    bodies = ["", "mercury_", "venus_", "earth_", "mars_", "jupiter_", "moon_"]
    for item, body in zip([14, 20, 26, 32, 38, 44, 50], bodies, strict=True):
        yield item, body, state, state_units
    for item, body in zip([56, 60, 64, 68, 72, 76, 80], bodies, strict=True):
        yield item, body, angles, ["°", "°", "°", "AU"]
    yield 84, "", "radial_velocity normal_velocity", ["AU/day"]
    yield 86, "heliographic_", "longitude latitude", ["°"]
    yield 88, "solar_rotations_", "earth helios", [""]
    for item, body in [(90, ""), (93, "moon_"), (96, "sun_")]:
        yield item, f"geocentric_{body}", sky, ["°", "°", "AU"]
    yield 99, "geocentric_", "radial_velocity normal_velocity", ["AU/day"]
    yield 101, "geocentric_", state, state_units
    yield 107, "geocentric_sun_", state, state_units
    yield 113, "solar_ecliptic_", "latitude longitude", ["°"]
    yield 115, "magnetospheric_", "x y z", [""]
    yield 118, "distance_to_", "mercury venus earth mars jupiter moon moon_orbit", ["AU"]
    yield 125, "angle_", "earth_helios_sun helios_sun_earth sun_earth_helios", ["°"]
    yield 128, "angle_", "helios_earth_moon to_ecliptic", ["°"]
    yield 130, "pole_", "right_ascension declination", ["°"]
    yield 132, "", "blackout", [""]
    yield 133, "", "solar_aspect solar_aspect_error pitch pitch_error", ["°"]
    yield 137, "", "axis_to_orbit_plane mercury_aspect venus_aspect", ["°"]
    yield 140, "", "spin_rate", [""]
    yield 141, "axis_", "longitude longitude_from_earth latitude", ["°"]
    yield 144, "to_heliographic_", "11 12 13 21 22 23 31 32 33", [""]
    yield 153, "to_ecliptic_", "11 12 13 21 22 23 31 32 33", [""]
    yield 162, "", "spare_162", [""]


def test_the_orbit_record_by_item():
    documented = [
        (prefix + name, 72 * (first - 1 + n), 72, unit[n % len(unit)])
        for first, prefix, names, unit in orbit_items()
        for n, name in enumerate(names.split())
    ]
    assert [(f.name, int(f.starts), f.bits, f.unit) for f in orbit.RECORD] == documented
