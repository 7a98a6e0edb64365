"""`ogo6-orbit`."""

from dataclasses import replace

from spacetape.decoding.fields import FieldValue, read_fields
from spacetape.decoding.format import Format
from spacetape.formats.ogo6.orbit.decode import decode
from spacetape.formats.ogo6.orbit.layout import END_OF_TAPE, ITEMS, MEANINGS, WORDS, item_meanings
from spacetape.formats.ogo6.orbit.recognise import detect, find_records
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.times import NO_TIME


def describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    data, character_bits = decoded.tape.read(index), decoded.character_bits
    starts = WORDS.starts.ravel()
    starts = starts[starts + WORDS.bits <= len(data) * character_bits]
    if not len(starts):
        return []
    words = read_fields([replace(WORDS, start=starts)], data, index, character_bits=character_bits)
    if decoded.record_start[index] == NO_TIME:
        group = (
            "End of tape" if words[0].value == END_OF_TAPE else "Label, or points off the minute"
        )
        return [replace(word, name=f"item_{n}", group=group) for n, word in enumerate(words, 1)]
    known, readings = item_meanings(decoded.choices), []
    for place, word in enumerate(words):
        point, number = place // ITEMS + 1, place % ITEMS + 1
        if number in known:
            meaning, unit = known[number]
            word = replace(word, meaning=meaning, unit=unit, certainty="inferred")
        readings.append(replace(word, name=f"item_{number}", group=f"Point {point}"))
    return readings


ORBIT = Format(
    id="ogo6-orbit",
    title="OGO-6 attitude and orbit tape",
    detect=detect,
    decode=decode,
    describe=describe,
    find_records=find_records,
    options=tuple(MEANINGS),
    presets={"First items": (("orbit.item_3",), ("orbit.item_4",), ("orbit.item_5",))},
)
