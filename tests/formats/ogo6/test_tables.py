"""The field tables against Brown, "OGO-6 Data Tape Formats", and Murray, "OGO-F-20 Data Format".

Every position here is typed from those documents, and counts from 1 as they do.
"""

import pytest

from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.abstract import layout as abstract
from spacetape.formats.ogo6.experiment import layout as experiment
from spacetape.formats.ogo6.orbit import layout as orbit

# Appendix A, COMMON/DREC/: the number of the first D(n), the unit, and the names from there on.
DREC = [
    (1, "", "day"),
    (2, "ms", "millisecond"),
    (3, "deg", "right_ascension declination"),
    (5, "km", "position_x position_y position_z"),
    (8, "km/s", "velocity_x velocity_y velocity_z"),
    (11, "km", "sun_x sun_y sun_z"),
    (14, "deg", "latitude longitude"),
    (16, "km", "altitude"),
    (17, "deg", "true_anomaly sun_angle"),
    (19, "", "roll_axis_x roll_axis_y roll_axis_z"),
    (22, "", "pitch_axis_x pitch_axis_y pitch_axis_z"),
    (25, "", "yaw_axis_x yaw_axis_y yaw_axis_z"),
    (28, "Earth radii", "magnetic_range"),
    (29, "deg", "magnetic_latitude"),
    (30, "Earth radii", "L"),
    (31, "nT", "B"),
    (32, "", "B_over_B0"),
    (33, "deg", "ingress_latitude ingress_longitude egress_latitude egress_longitude"),
    (37, "", "field_direction_x field_direction_y field_direction_z"),
    (40, "", "field_body_x field_body_y field_body_z"),
    (43, "nT", "field_geodetic_1 field_geodetic_2 field_geodetic_3"),
    (46, "", " ".join(f"gei_to_gse_{n}" for n in (11, 12, 13, 21, 22, 23, 31, 32, 33))),
    (55, "", " ".join(f"gei_to_gsm_{n}" for n in (11, 12, 13, 21, 22, 23, 31, 32, 33))),
    (64, "", "spin_axis_x spin_axis_y spin_axis_z"),
    (67, "", "attitude_flag no_data_flags suspect_flags"),
]

# Figure 2.1 and COMMON/CREC/: the first character on an experiment tape, and the n of IC(n).
HOUSEKEEPING = {
    "command_status": (3073, 3),
    "range_temperature_word": (3075, 4),
    "cerenkov_temperature_word": (3077, 5),
    "other_86": (3079, 6),
    "other_34": (3081, 7),
    "other_98": (3083, 8),
    "other_36": (3085, 9),
    "other_117": (3087, 10),
    "r2_status": (3089, 11),
    "r1_status": (3091, 12),
    "rr_mode": (3093, 13),
    "z_door": (3095, 14),
    "x_door": (3097, 15),
    "bus_voltage": (3099, 16),
    "wideband_a": (3101, 17),
    "wideband_b": (3103, 18),
    "special_purpose": (3105, 19),
    "calibration_1_1": (3107, 20),
    "calibration_2_1": (3109, 21),
    "calibration_1_2": (3111, 22),
    "calibration_2_2": (3113, 23),
    "calibration_1_3": (3115, 24),
    "calibration_2_3": (3117, 25),
    "calibration_1_4": (3119, 26),
}


def places(layout, shift=0):
    """The first bit, from 0, and the width of each field."""
    return {field.name: (shift + int(field.first_bits), field.bits) for field in layout}


def characters(first, last):
    return 6 * (first - 1), 6 * (last - first + 1)


def in_byte(byte, first, last=None):
    return 8 * (byte - 1) + first - 1, (last or first) - first + 1


def in_word(character, first, last=None):
    """Bits of the 9-bit word that is taken to end the two characters from `character`."""
    return 6 * (character - 1) + 3 + first - 1, (last or first) - first + 1


def in_status(character, low, high=None):
    """Figure 3 counts from the least significant of a field's 12 bits."""
    return 6 * (character - 1) + 12 - (high or low), (high or low) - low + 1


def abstract_record(kind):
    return abstract.layouts_for({})[abstract.Kind[kind]]


def test_the_d_record():
    expected = {
        name: (8 * (4 + 8 * (number - 1)), 64, unit, "IBM 360 float")
        for first, unit, names in DREC
        for number, name in enumerate(names.split(), first)
    }
    assert len(expected) == 69
    expected |= {"type": (0, 2, "", "unsigned"), "ending": (2, 14, "", "unsigned")}
    expected["orbit"] = (16, 16, "", "unsigned")
    found = {f.name: (int(f.first_bits), f.bits, f.unit, f.type.name) for f in abstract_record("D")}
    assert found == expected


def test_the_a_record():
    """Sections V and VII. The analog words follow the order of COMMON/AREC/."""
    assert places(abstract_record("A")) == {
        "type": in_byte(1, 1, 2),
        "overflow113": in_byte(1, 3),
        "overflow114": in_byte(1, 4),
        "parity113": in_byte(1, 5),
        "parity114": in_byte(1, 6),
        "spare": in_byte(1, 7),
        "next_is_fill": in_byte(1, 8),
        "timing_fault": in_byte(2, 1),
        "dropped": in_byte(2, 2, 8),
        "status": in_byte(3, 1, 22),
        "time_disagrees": in_byte(5, 7),
        "subcom_sync": in_byte(5, 8),
        "frame_lock": in_byte(6, 1),
        "number": in_byte(6, 2, 8),
        "D8": in_byte(7, 1, 8),
        "D4p": in_byte(8, 1, 8),
        "word113": in_byte(9, 1, 8),
        "word114": in_byte(10, 1, 8),
    }


def test_the_b_record():
    """Sections V and VII. Byte 2 is taken for word 9, with the bits of COMMON/BREC/."""
    assert places(abstract_record("B")) == {
        "type": in_byte(1, 1, 2),
        "overflow10": in_byte(1, 3),
        "bad_parity": in_byte(1, 4, 7),
        "event_code": in_byte(2, 1, 4),
        "repeated": in_byte(2, 5),
        "word10": in_byte(3, 1, 8),
        "word11": in_byte(4, 1, 8),
        "word12": in_byte(5, 1, 8),
    }


def test_the_c_record_ends_with_ic_3_to_ic_26():
    expected = {name: in_byte(4 + n, 1, 8) for name, (_, n) in HOUSEKEEPING.items()}
    expected |= {"type": (0, 2), "stamp": (2, 46), "command_status": in_byte(7, 1, 6)}
    assert places(abstract_record("C")) == expected


@pytest.mark.parametrize(("kind", "size"), [("A", 10), ("B", 5), ("C", 30), ("D", 556)])
def test_the_sizes_of_section_vi(kind, size):
    assert abstract_record(kind).size() == size
    assert "OGO-6 Data Tape Formats" in abstract_record(kind).source


def test_the_label_of_figure_1():
    expected = {
        "satellite": (1, 5),
        "year": (7, 8),
        "station": (10, 12),
        "analog_file": (14, 15),
        "analog_tape": (17, 20),
        "time_corrected": (22, 22),
        "orbit": (24, 28),
        "digitised": (30, 32),
        "decom_run": (34, 39),
        "spare": (41, 49),  # within the blanks from 40 to 66
        "rate_code": (67, 67),
        "start_day": (69, 71),
        "start_second": (73, 77),
        "flex": (79, 79),
        "flex_format": (81, 82),
        "experiments_off": (83, 88),
        "equipment_group": (89, 89),
        "master_tape": (91, 94),
        "master_file": (96, 97),
        "operator": (99, 100),
        "line": (102, 103),
        "stop_day": (104, 106),
        "stop_second": (108, 112),
        "reel": (114, 115),
        "experiment": (119, 120),
    }
    first_fit = {"group": (121, 124), "line": (125, 126), "first": (127, 132), "last": (133, 138)}
    first_fit |= {"c0": (139, 144), "c1": (145, 150), "c2": (151, 156)}
    first_fit |= {"c3": (157, 162), "c4": (163, 168), "c5": (169, 174)}
    for fit, start in enumerate((121, 175, 229, 283, 337), 1):
        for name, (first, last) in first_fit.items():
            expected[f"fit{fit}_{name}"] = first + start - 121, last + start - 121
    assert places(experiment.LABEL) == {name: characters(*at) for name, at in expected.items()}
    assert experiment.LABEL.size(6) == 390


def test_the_frame_of_figures_2_and_3():
    """The bits of the experiment's words are from section I of Murray."""
    assert places(experiment.layouts_for({}).frame) == {
        "subcom_position": in_word(1, 1, 7),
        "sun_aspect": in_word(3, 1, 9),
        "sync_errors": in_status(5, 1, 6),
        "fill": in_status(5, 7),
        "first_of_sequence": in_status(5, 8),
        "bits_shifted": in_status(5, 9, 12),
        "number": in_status(7, 1, 7),
        "frame_lock": in_status(7, 8),
        "subcom_sync": in_status(7, 9),
        "time_disagrees": in_status(7, 10),
        "event_code": in_word(9, 1, 4),
        "repeated": in_word(9, 5),
        "overflow10": in_word(9, 6),
        "overflow113": in_word(9, 7),
        "overflow114": in_word(9, 8),
        "parity9": in_word(9, 9),
        "word10": in_word(11, 1, 8),
        "parity10": in_word(11, 9),
        "word11": in_word(13, 1, 8),
        "parity11": in_word(13, 9),
        "word12": in_word(15, 1, 8),
        "parity12": in_word(15, 9),
        "D8": in_word(17, 2, 9),
        "D4p": in_word(19, 2, 9),
        "word113": in_word(21, 1, 8),
        "parity113": in_word(21, 9),
        "word114": in_word(23, 1, 8),
        "parity114": in_word(23, 9),
    }


def test_the_end_of_a_sequence_in_figure_2():
    expected = {name: in_word(character, 2, 9) for name, (character, _) in HOUSEKEEPING.items()}
    expected |= {"command_status": in_word(3073, 1, 6), "xy": in_word(3073, 7, 8)}
    expected |= {"day": characters(3121, 3122), "time": characters(3123, 3128)}
    assert places(experiment.layouts_for({}).tail, experiment.TAIL_BIT) == expected


def test_an_orbit_record_is_two_points_of_750_characters():
    words = orbit.RECORD["item"]
    assert words.starts.tolist() == [list(range(6 * at, 6 * (at + 750), 36)) for at in (0, 750)]
    assert (words.bits, words.type.name, orbit.RECORD.size(6)) == (36, "IBM 7094 float", 1500)


def test_the_rates_of_murrays_tables_ii_and_iii():
    """Each has its word, its first frame, its period in frames, its interval and its pulses."""
    expected = {
        "D1D8": (113, 1, 3, 383, 215.4375),
        "D2D8": (113, 2, 3, 383, 215.4375),
        "D2D3D8": (113, 3, 3, 383, 215.4375),
        "D5p": (114, 1, 3, 127, 190.5),
        "Cerenkov": (114, 2, 3, 383, 215.4375),
    }
    subcommutated = "D1 D2 D3 D4 D5 D6 D7 D8 D1p D2p D3p D4p D6p D1D2D8 clock"
    for step, name in enumerate(subcommutated.split(), 1):
        expected[name] = (114, 3 * step, 48, 383, 215.4375)
    assert expected == {
        rate.channel.name: (
            *(rate.word, rate.positions.start + 1, rate.positions.step),
            *(128 * rate.counter.frames, rate.counter.clock_pulses),
        )
        for rate in mission.RATES
    }


def test_the_event_codes_of_murrays_table_i():
    legal = {0b0001: "Cerenkov", 0b0100: "range", 0b0110: "range-range", 0b1000: "flare"}
    labels = [mission.TYPE_LABELS[kind] for kind in mission.TYPE_OF_CODE]
    assert labels == [legal.get(code, "illegal") for code in range(16)]
