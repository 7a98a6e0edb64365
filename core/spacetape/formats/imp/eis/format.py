"""The format `imp-eis`."""

from functools import partial

from spacetape.decoding import Detection, FieldValue, Format
from spacetape.formats.imp.eis import decode, layout
from spacetape.formats.imp.format import describe_block, detect_lengths, detect_pages, find_records
from spacetape.formats.imp.records import Contents, Records
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.tape import Tape

_MOST_WRONG_DIGITS = 1


def _detect(tape: Tape) -> Detection:
    records = Records.of(tape, layout.FRAMING)
    if not (lengths := detect_lengths(records)):
        return lengths
    sample = records.sample()
    satellites = Contents.of(sample, layout.page_layout()).labels["satellite"].tolist()
    others = [number for number in satellites if _is_another_satellite(number)]
    if 2 * len(others) > len(satellites):
        return Detection(why_not=f"its header names satellite {others[0]}, not {layout.SATELLITE}")
    return detect_pages(sample, named=layout.SATELLITE in satellites)


def _is_another_satellite(number: int) -> bool:
    wrong = sum(a != b for a, b in zip(f"{number:06}", str(layout.SATELLITE), strict=True))
    return number >= 0 and wrong > _MOST_WRONG_DIGITS


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    page, starts = decode.chosen_layout(decoded.choices), layout.FRAMING.page_starts
    sections = [(f"Page {number}", page, start) for number, start in enumerate(starts, 1)]
    return describe_block(decoded, index, layout.FRAMING, sections)


FORMAT = Format(
    id="imp-eis",
    title="IMP-7 Caltech EIS experiment tape",
    instrument="EIS",
    detect=_detect,
    decode=decode.decode,
    describe=_describe,
    find_records=partial(find_records, layout.FRAMING),
    options=decode.OPTIONS,
    presets={
        "Overview": (("A", "B"), ("F1_1", "F2_1", "F3_1")),
        "Sectored rates": (("A",), ("B",), ("C",), ("E",)),
        "F rates": tuple((f"{rate}_*",) for rate in layout.F_RATES),
        "Housekeeping": (("housekeeping.temperature",), ("housekeeping.spin_period",)),
    },
)
