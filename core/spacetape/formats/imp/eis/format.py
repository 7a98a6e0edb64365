"""The format `imp-eis`."""

from functools import partial

from spacetape.decoding.fields import FieldValue
from spacetape.decoding.format import Detection, Format
from spacetape.formats.imp.eis import layout, options
from spacetape.formats.imp.eis.decode import decode
from spacetape.formats.imp.flat import find_records
from spacetape.formats.imp.inspection import Section, describe_block
from spacetape.formats.imp.recognition import SAMPLE_RECORDS, content_mismatch, length_mismatch
from spacetape.formats.imp.records import Records
from spacetape.formats.imp.scan import scan
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.tape import Tape

_MOST_WRONG_DIGITS = 1


def _detect(tape: Tape) -> Detection:
    records = Records.find(tape, layout.FRAMING)
    if reason := length_mismatch(records):
        return Detection(why_not=reason)
    sample = records.sample(SAMPLE_RECORDS)
    satellites = scan(sample, layout.page_layout(), []).labels["satellite"].tolist()
    others = [number for number in satellites if _is_another_satellite(number)]
    if 2 * len(others) > len(satellites):
        return Detection(why_not=f"its header names satellite {others[0]}, not {layout.SATELLITE}")
    return Detection(why_not=content_mismatch(sample, layout.SATELLITE in satellites))


def _is_another_satellite(number: int) -> bool:
    wrong = sum(a != b for a, b in zip(f"{number:06}", str(layout.SATELLITE), strict=True))
    return number >= 0 and wrong > _MOST_WRONG_DIGITS


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    page = layout.page_layout(
        decoded.choices.get(options.RATE_ALIGNMENT.name, ""),
        decoded.choices.get(options.SECTOR_ORDER.name, ""),
        decoded.choices[options.AMPLITUDE_ORDER.name],
    )
    starts = enumerate(layout.FRAMING.page_starts, 1)
    sections = [Section(f"Page {number}", page, cell) for number, cell in starts]
    return describe_block(decoded, index, layout.FRAMING, sections)


EIS = Format(
    id="imp-eis",
    title="IMP-7 Caltech EIS experiment tape",
    detect=_detect,
    decode=decode,
    describe=_describe,
    find_records=partial(find_records, layout.FRAMING),
    options=options.OPTIONS,
    presets={
        "Overview": (("A", "B"), ("F1_1", "F2_1", "F3_1")),
        "Sectored rates": (("A",), ("B",), ("C",), ("E",)),
        "F rates": tuple((f"{rate}_*",) for rate in layout.F_RATES),
        "Housekeeping": (("housekeeping.temperature",), ("housekeeping.spin_period",)),
    },
)
