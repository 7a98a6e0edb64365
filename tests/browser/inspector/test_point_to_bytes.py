"""The promise: a double-click on a plotted point lights the bits that hold its counts."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.pipeline.batch import convert
from spacetape.tape.writing import image_chunks
from spacetape_browser.docks.inspector.dock import InspectorDock


def helios_counts(bits, middle=False):
    shift, mantissa, size = int(bits[:5], 2), int(bits[5:], 2), len(bits) - 5
    if (shift, mantissa) == (0, 2**size - 1):
        return 0
    lowest = ((2**size + mantissa) << (23 - size) >> shift) + 1
    return lowest + middle * (2 ** max(23 - size - shift, 0) - 1) / 2


def imp_counts(bits):
    return helios_counts(bits[::-1], middle=True)


def shift_code_counts(bits):
    state, count = 0xFF, 0
    while state != int(bits[:8], 2) and count < 217:
        state, count = (state << 1 & 0xFF) | (state & 0x90).bit_count() % 2, count + 1
    return count


def binary_counts(bits):
    return int(bits, 2)


CASES = [
    ("imp-eis", "F2_3", "B", imp_counts),
    ("imp-cpme", "R19", "Se3_1", lambda bits: imp_counts(bits.removeprefix("000000"))),
    ("ogo6-abstract", "D2D8", None, binary_counts),
    ("ogo6-experiment", "Cerenkov", None, shift_code_counts),
    ("helios-edr", "R9A", "SR1B", helios_counts),
    ("helios-rates", "R2B", "SR1B", binary_counts),
]


def lit_bits(window):
    view = window.findChild(InspectorDock).bytes
    size = view.cells.stream_bits
    stream = "".join(f"{cell:08b}"[-size:] for cell in view.cells.values)
    return "".join(stream[start : start + width] for start, width in view.lit)


@pytest.mark.parametrize("converted", [False, True], ids=["tape", "hdf5"])
@pytest.mark.parametrize(("format", "plain", "sectored", "decode"), CASES)
def test_the_lit_bits_hold_the_counts(
    open_window, tmp_path, format, plain, sectored, decode, converted
):
    path = tmp_path / "simulated.tap"
    path.write_bytes(b"".join(image_chunks(SIMULATORS[format](Plan(40)))))
    if converted:
        convert(path, path := tmp_path / "converted.h5")
    user = open_window(path)
    window, plots = user.window, user.window.centre.plots
    for name, sector in [(plain, None), *[(sectored, 5)] * bool(sectored)]:
        window.show_series([name])
        channel = user.state.panels[0].channels[0]
        series = user.state.series(channel)
        # A sample unlike its neighbours, so that a miss by one would show.
        counts = series.counts if sector is None else series.counts[:, sector]
        index = 1 + np.flatnonzero((counts[1:-1] != counts[:-2]) & (counts[1:-1] != counts[2:]))[0]
        window.set_view(series.start[index - 1], series.stop[index + 1])
        user.settle()
        point = plots.sample_position(channel, index, sector)
        QTest.mouseDClick(plots.viewport(), Qt.MouseButton.LeftButton, pos=point)
        QTest.mouseRelease(plots.viewport(), Qt.MouseButton.LeftButton, pos=point)
        user.settle()
        origin = series.origin(index, sector or 0)
        assert user.place == (origin.tape, origin.file, origin.record)
        assert decode(lit_bits(window)) == counts[index]
