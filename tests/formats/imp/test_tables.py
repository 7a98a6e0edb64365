"""Every field's name, place and unit, against the tables as the documents print them."""

import numpy as np
import pytest

from spacetape.formats.imp.cpme import layout as cpme
from spacetape.formats.imp.eis import layout as eis


def bits_of(field):
    """The bits of each element, highest first."""
    return [
        [start + distance + bit for distance, width in field.parts for bit in range(width)]
        for start in field.starts.ravel().tolist()
    ]


def places(layout):
    return {field.name: bits_of(field) for field in layout}


def units(layout):
    return {field.name: field.unit for field in layout if field.unit}


def characters(first, count):
    return list(range(6 * first, 6 * (first + count)))


def b(word, *numbers):
    """Bits of a word of an EIS tape. Figure 4 numbers them from b0, the last, to b11."""
    return [6 * word + 11 - number for number in numbers]


def channels(first, size):
    """The low 8 bits of each word in so many bytes."""
    return [b(word, 7, 6, 5, 4, 3, 2, 1, 0) for word in range(first, first + size, 2)]


def stream(first, size):
    return [bit for channel in channels(first, size) for bit in channel]


def test_the_eis_header_is_table_2():
    table = {
        "satellite": (0, 6),
        "station": (6, 3),
        "analog tape": (12, 4),
        "analog file": (18, 2),
        "year": (24, 1),
        "month": (25, 2),
        "day": (27, 2),
        "analog start": (36, 4),
        "sequence time": (42, 6),
        "analog stop": (48, 4),
        "internal": (52, 8),
        "data type": (60, 4),
        "experimenter": (64, 2),
        "bit rate": (66, 1),
        "orbit": (67, 3),
        "perigee day": (70, 4),
        "perigee time": (74, 4),
        "master edit tape": (78, 4),
        "master edit file": (82, 2),
        "fill": (84, len("SIMULATED")),
    }
    assert places(eis.HEADER) == {name: [characters(*place)] for name, place in table.items()}


FLAG_PAIRS = [(7, 6), (5, 4), (3, 2), (1, 0)]
EIS_STATUS = {
    "no fill": [b(0, 0)],
    "continuous": [b(0, 1)],
    "bit rate": [characters(2, 2)],
    "day": [characters(4, 2)],
    "millisecond": [characters(6, 6)],
    "time flag": [b(word, *pair) for word in (18, 16, 14, 12) for pair in FLAG_PAIRS],
    "data flag": [b(word, *pair) for word in range(20, 52, 2) for pair in FLAG_PAIRS],
    "pseudo-sequence counter": [characters(54, 6)],
    "analog parameter": channels(60, 38) + channels(100, 24),
    "temperature": channels(98, 2),
    "analog transmitter": [b(word, 4, 0) for word in (126, 128, 130, 132)],
    "digital parameter": channels(134, 56) + channels(194, 4) + channels(202, 4) + channels(210, 4),
    "PCM transmitter": [b(190, 6, 2), b(192, 6, 2)],
    "experiment power": [b(198, 7, 3), b(200, 7, 3)],
    "TM mode": [b(206, 5, 1), b(208, 5, 1)],
    "spacecraft clock": [characters(214, 6)],
    "optical aspect": channels(220, 12) + channels(236, 20) + channels(260, 8),
    "spin period": [stream(232, 4), stream(256, 4)],
}
EIS_SECTORED = {"A": 268, "B": 288, "C": 308, "E": 328}
EIS_F_RATES = [
    # The rate, the snapshot, the first word and the note.
    *[("F1", 0, 348, 5), ("F1", 2, 352, 5), ("F2", 1, 356, 6), ("F2", 3, 360, 6)],
    *[("F3", 0, 364, 6), ("F3", 1, 368, 6), ("F3", 2, 372, 6), ("F3", 3, 376, 5)],
    *[("F4", 0, 380, 5), ("F4", 1, 384, 5), ("F4", 2, 388, 5), ("F4", 3, 392, 5)],
    *[("F5", 0, 396, 5), ("F5", 1, 400, 5), ("F5", 2, 404, 5), ("F5", 3, 408, 5)],
]
FIGURE_11 = """
    R0  R1  R2  R3  R4  R5  R5H P
    R6  R7  R8  R9  R10 R11 RH  P
    S1  S2  S3  C   Z   A1  A2  P
    A3  A4  A5  A6  A7  A8  A9  P
    A10 B1  B2  B3  B4  B5  B6  P
    B7  B8  B9  B10 B11 B12 B13 P
"""


def eis_events():
    letters = np.array([bit[0] for bit in FIGURE_11.split()])
    bits = np.array([stream(first, 12) for first in range(412, 796, 12)])
    names = {"R": "R", "S": "sector", "C": "C", "Z": "Z", "A": "A", "B": "B", "P": "parity"}
    return {f"event {name}": bits[:, letters == letter].tolist() for letter, name in names.items()}


@pytest.mark.parametrize("first_note", [5, 6])
def test_the_eis_page_is_table_3_and_figure_11(first_note):
    table = EIS_STATUS | eis_events()
    for rate, first in EIS_SECTORED.items():
        for sector in range(8):
            table[f"{rate} sector {sector}"] = [stream(first, 20)[10 * sector :][:10]]
    for rate, snapshot, first, note in EIS_F_RATES:
        bits = stream(first, 4)
        table[f"{rate} in snapshot {snapshot}"] = [bits[:12] if note == first_note else bits[4:]]
    assert places(eis.page_layout(f"note{first_note}-first", "sent")) == table
    assert list(eis.R_BITS) == [bit for bit in FIGURE_11.split() if bit.startswith("R")]


def test_eis_rates_of_an_unknown_arrangement_are_bare_channels():
    rates = {f"{rate} channel": channels(first, 20) for rate, first in EIS_SECTORED.items()}
    rates["F channel"] = channels(348, 64)
    assert places(eis.page_layout()) == EIS_STATUS | rates | eis_events()


def test_the_eis_flags_are_read_in_the_sequences_of_table_3():
    assert {name: flag[1] for name, flag in eis.STATUS_FLAGS.items()} == {
        "analog transmitter": (1, 5, 9, 13),
        "PCM transmitter": (0, 8),
        "experiment power": (4, 12),
        "TM mode": (5, 13),
    }


def test_the_units_of_the_eis_page():
    assert units(eis.page_layout()) == {
        "millisecond": "ms",
        "temperature": "°C",
        "spacecraft clock": "sequences",
        "spin period": "s",
        "event A": "channel",
        "event B": "channel",
    }


def targets(offset, size, count=1):
    """So many fields of a CPME tape, each `size` bits long, from a byte offset."""
    return (8 * offset + np.arange(size * count)).reshape(count, size).tolist()


def test_the_cpme_id_record_is_table_i():
    table = {
        "indicator": (0, 32),
        "satellite": (4, 64),
        "station": (12, 32),
        "analog tape": (16, 32),
        "analog file": (20, 32),
        "date": (24, 64),
        "analog start": (32, 32),
        "analog stop": (36, 32),
        "data type": (40, 32),
        "experimenter": (44, 32),
        "bit rate": (48, 32),
        "master edit tape": (52, 32),
        "master edit file": (56, 32),
        "sequence time": (60, 64),
        "orbit": (68, 32),
        "perigee day": (72, 32),
        "perigee time": (76, 32),
        "fill": (80, 8 * len("SIMULATED")),
    }
    assert places(cpme.ID_RECORD) == {name: targets(*place) for name, place in table.items()}
    binary = [field.name for field in cpme.ID_RECORD if field.type.name == "unsigned"]
    assert binary == ["indicator", "station", "data type", "bit rate"]


CPME_RATES = {
    # The offset, the bits that its channels add up to, the sequences, and the handwriting.
    "Se1": (16, 10, (2, 6, 10, 14), "E1"),
    "Se2": (80, 10, (2, 6, 10, 14), "E2A E3"),
    "Se3": (144, 10, (3, 7, 11, 15), "E4 P1"),
    "Se4": (208, 10, (3, 7, 11, 15), "A6 A1 Z1 P8"),
    # For R1 to R5, only the first sequence is legible. Their offsets leave room for four words.
    "R1": (272, 12, (1, 5, 9, 13), "M"),
    "R2": (280, 12, (2, 6, 10, 14), "S"),
    "R3": (288, 12, (3, 7, 11, 15), "P9"),
    "R4": (296, 12, (3, 7, 11, 15), "P7"),
    "R5": (304, 12, (3, 7, 11, 15), "Z1"),
    "R6": (312, 12, (3, 7, 11, 15), "A6"),
    "R7": (320, 12, (3, 7, 11, 15), "A5"),
    "R8": (328, 12, (1, 9), "Z3"),
    "R9": (332, 12, (4, 12), "A4"),
    "R10": (336, 12, (0, 8), "A3"),
    "R11": (340, 12, (5, 13), "A2"),
    "R12": (344, 10, (0, 8), "P11"),
    "R13": (348, 10, (0, 8), "P10"),
    "R14": (352, 10, (1, 9), "E4"),
    "R15": (356, 10, (1, 9), "E5"),
    "R16": (360, 10, (4, 12), "E6"),
    "R17": (364, 10, (4, 12), "E2B"),
    "R18": (368, 10, (0, 8), "E2C"),
    "R19": (372, 10, (0, 8), "P2"),
    "R20": (376, 10, (5, 13), "P3"),
    "R21": (380, 10, (5, 13), "P4"),
    "R22": (384, 10, (0, 8), "P5"),
    "R23": (388, 10, (0, 8), "P6"),
    "R24": (392, 10, (4, 12), "P8"),
    "R25": (396, 10, (4, 12), "Z2"),
}
CPME_DIGITAL = {
    "a3 1-4": (418, "0, 8"),
    "a3 13-16": (420, "0, 8"),
    "a3 21-24": (422, "0, 8"),
    "a3 5-8": (424, "1, 9"),
    "a2 5-8": (426, "1, 5, 9, 13"),
    "a2 9-12": (430, "1, 5, 9, 13"),
    "a2 13-16": (434, "2, 6, 10, 14"),
    "a2 17-20": (438, "2, 6, 10, 14"),
    "a2 21-24": (442, "2, 6, 10, 14"),
    "a2 25-28": (446, "3, 7, 11, 15"),
    "a2 29-32": (450, "3, 7, 11, 15"),
    "a2 33-36": (454, "3, 7, 11, 15"),
    "a3 9-12": (458, "4, 12"),
    "a3 17-20": (460, "5, 13"),
}
CPME_ANALOG = [f"AP{n}" for n in (16, *range(1, 16))] + [
    f"AP{n} or {n + 16}" for n in (32, *range(17, 32))
]


@pytest.mark.parametrize("order", ["", "sent"])
def test_the_cpme_page_is_table_ii(order):
    # Of each twelve bytes of optical aspect, the seventh and eighth are the spin on EIS tapes.
    aspect = targets(494, 8, 24)
    table = {
        "year": targets(0, 16),
        "day": targets(2, 16),
        "millisecond": targets(4, 32),
        "spacecraft clock": targets(8, 32),
        "pseudo-sequence counter": targets(12, 32),
        "data flag": targets(400, 8, 16),
        "time flag": targets(416, 8),
        "clock flag": targets(417, 8),
        "spin period": [aspect[6] + aspect[7], aspect[18] + aspect[19]],
        "optical aspect": aspect[:6] + aspect[8:18] + aspect[20:],
    }
    for name, (offset, _, sequences, _) in CPME_RATES.items():
        table[name] = targets(offset, 16, len(sequences) * (8 if name.startswith("Se") else 1))
    for name, (offset, sequences) in CPME_DIGITAL.items():
        table[f"DPP {name}"] = targets(offset, 8, len(sequences.split(",")))
    table |= {name: targets(offset, 8) for offset, name in enumerate(CPME_ANALOG, 462)}
    assert places(cpme.page_layout(order)) == table


def test_the_cpme_words_are_read_in_the_sequences_of_table_ii():
    assert {
        rate.name: (rate.byte, rate.width, tuple(rate.sequences), " ".join(rate.labels))
        for rate in cpme.RATES
    } == CPME_RATES
    for name, (_, sequences) in CPME_DIGITAL.items():
        assert cpme.page_layout()[f"DPP {name}"].meaning.endswith(f"sequences {sequences}")
    assert [cpme.ANALOG_PARAMETERS[name][1] for name in CPME_ANALOG] == [*range(16)] * 2


def test_the_units_of_the_cpme_page():
    page = cpme.page_layout("sent")
    expected = dict.fromkeys(CPME_RATES, "counts") | dict.fromkeys(CPME_ANALOG, "V")
    assert units(page) == expected | {"millisecond": "ms", "spin period": "s"}
    assert page["AP1"].convert(np.array([230, 30])) == pytest.approx([0, 5])


def test_the_cpme_record_is_two_albums_of_four_pages_and_79_floats():
    names = ["day", "millisecond", *(f"item {n}" for n in range(3, 80))]
    assert places(cpme.ORBIT) == {name: targets(4 * n, 32) for n, name in enumerate(names)}
    assert {field.type.name for field in cpme.ORBIT} == {"IBM 360 float"}
    assert cpme.FRAMING.page_starts == (0, 520, 1040, 1560, 2396, 2916, 3436, 3956)
    assert (cpme.ORBIT_BYTE, cpme.FRAMING.block_sizes(8)) == (2080, [4797, 9594])
