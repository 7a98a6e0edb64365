"""Finding layouts by path or name, and making formats of them."""

from functools import lru_cache, partial
from weakref import WeakKeyDictionary

from spacetape.decoding import Detection, FieldValue, Format
from spacetape.formats.user.decode import decode
from spacetape.formats.user.flat import find_layout_records
from spacetape.formats.user.inspecting import describe
from spacetape.formats.user.layout import parse_layout
from spacetape.formats.user.records import Records
from spacetape.model.decoded_tape import DecodedTape

_inspected: WeakKeyDictionary[DecodedTape, Records] = WeakKeyDictionary()


@lru_cache(maxsize=16)
def layout_format(text: str, source: str) -> Format:
    """The format that a layout describes. `source` names the text in messages."""
    spec = parse_layout(text, source)

    def describe_block(decoded: DecodedTape, index: int) -> list[FieldValue]:
        if decoded not in _inspected:
            _inspected[decoded] = Records.of(decoded.tape, spec)
        return describe(_inspected[decoded], index)

    names = list(dict.fromkeys(one.channel.name for kind in spec.types for one in kind.series))
    return Format(
        id=spec.name,
        title=spec.title,
        detect=lambda tape: Detection(),
        decode=partial(decode, spec),
        describe=describe_block,
        find_records=partial(find_layout_records, spec),
        presets={"First series": [[name] for name in names[:4]]} if names else {},
        layout_text=text,
    )
