"""The format `imp-cpme`."""

from functools import partial

from spacetape.decoding import Detection, FieldValue, Format
from spacetape.formats.imp.cpme import decode, layout
from spacetape.formats.imp.format import describe_block, detect_lengths, detect_pages, find_records
from spacetape.formats.imp.records import Contents, Records
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.tape import Tape


def _detect(tape: Tape) -> Detection:
    records = Records.of(tape, layout.FRAMING)
    if not (lengths := detect_lengths(records)):
        return lengths
    sample = records.sample()
    names = decode.named_spacecraft(Contents.of(sample, layout.page_layout()))
    return detect_pages(sample, named=bool(names))


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    page, sections = layout.page_layout(decoded.choices.get(decode.WORD_ORDER.name, "")), []
    for album, start in zip(("Even album", "Odd album"), layout.ALBUM_STARTS, strict=True):
        sections += [(f"{album}, page {n}", page, start + n * layout.PAGE_BYTES) for n in range(4)]
        sections.append((f"{album}, orbit", layout.ORBIT, start + layout.ORBIT_BYTE))
    return describe_block(decoded, index, layout.FRAMING, sections)


FORMAT = Format(
    id="imp-cpme",
    title="IMP-7 and IMP-8 APL CPME experimenter's tape",
    instrument="CPME",
    detect=_detect,
    decode=decode.decode,
    describe=_describe,
    find_records=partial(find_records, layout.FRAMING),
    options=decode.OPTIONS,
    presets={
        "Protons": (("Se3_1", "R19", "R20", "R21", "R22"), ("R4", "R24", "R3", "R13", "R12")),
        "Overview": (("Se3_1", "Se3_0"), ("R19", "R21", "R4", "R3")),
        "Alphas and heavier": (("Se4_1", "R11", "R10", "R9", "R7", "R6"), ("R5", "R25", "R8")),
        "Electrons": (("R14", "R15", "R16"), ("Se1", "Se2_*", "R17", "R18")),
        "Sectored rates": (("Se1",), ("Se2_*",), ("Se3_*",), ("Se4_*",)),
    },
)
