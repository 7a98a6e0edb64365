"""The format `imp-cpme`."""

from functools import partial

from spacetape.decoding.fields import FieldValue
from spacetape.decoding.format import Detection, Format
from spacetape.formats.imp.cpme import layout, options
from spacetape.formats.imp.cpme.decode import decode
from spacetape.formats.imp.flat import find_records
from spacetape.formats.imp.inspection import Section, describe_block
from spacetape.formats.imp.recognition import SAMPLE_RECORDS, content_mismatch, length_mismatch
from spacetape.formats.imp.records import Records
from spacetape.formats.imp.scan import scan
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.tape import Tape


def _detect(tape: Tape) -> Detection:
    records = Records.find(tape, layout.FRAMING)
    if reason := length_mismatch(records):
        return Detection(why_not=reason)
    sample = records.sample(SAMPLE_RECORDS)
    named = options.named_spacecraft(scan(sample, layout.page_layout(), []))
    return Detection(why_not=content_mismatch(sample, bool(named)))


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    page, sections = layout.page_layout(decoded.choices.get(options.WORD_ORDER.name, "")), []
    for album, start in zip(("Even album", "Odd album"), layout.ALBUM_STARTS, strict=True):
        for number in range(4):
            cell = start + number * layout.PAGE_BYTES
            sections.append(Section(f"{album}, page {number}", page, cell))
        sections.append(Section(f"{album}, orbit", layout.ORBIT, start + layout.ORBIT_BYTE))
    return describe_block(decoded, index, layout.FRAMING, sections)


CPME = Format(
    id="imp-cpme",
    title="IMP-7 and IMP-8 APL CPME experimenter's tape",
    detect=_detect,
    decode=decode,
    describe=_describe,
    find_records=partial(find_records, layout.FRAMING),
    options=options.OPTIONS,
    presets={
        "Overview": (("Se3_1", "Se3_0"), ("R19", "R21", "R4", "R3")),
        "Protons": (("Se3_1", "R19", "R20", "R21", "R22"), ("R4", "R24", "R3", "R13", "R12")),
        "Alphas and heavier": (("Se4_1", "R11", "R10", "R9", "R7", "R6"), ("R5", "R25", "R8")),
        "Electrons": (("R14", "R15", "R16"), ("Se1", "Se2_*", "R17", "R18")),
        "Sectored rates": (("Se1",), ("Se2_*",), ("Se3_*",), ("Se4_*",)),
    },
)
