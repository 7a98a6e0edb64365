"""Which format a tape is in."""

from spacetape.decoding.format import Format
from spacetape.formats.registry import FORMATS
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.tape.flat import cut_records

REMEDY = (
    "To force a format, give --format ID (Open with options, in the window); to describe one, "
    "give --layout FILE."
)


def recognise(tape: Tape, forced: Format | None) -> tuple[Tape, Format | None, str]:
    """The tape, cut into records if it had no framing; its format; or else why it has none."""
    reasons: list[str] = []
    for format in [forced] if forced else FORMATS.values():
        checkpoint(f"Recognising {tape.name}", len(reasons), len(FORMATS))
        framed = cut_records(tape, format.find_records) if tape.container == "flat" else tape
        if framed is None:
            reasons.append(f"{format.id} (its records were not found)")
        elif forced or (reason := format.detect(framed).why_not) is None:
            return framed, format, ""
        else:
            reasons.append(f"{format.id} ({reason})")
    if tape.container == "flat":
        tried = forced.id if forced else ", ".join(FORMATS)
        problem = "has no known framing or format, so it is open as plain bytes"
    else:
        tried, problem = "; ".join(reasons), "is in no known format, so it is open as records"
    return tape, None, f"{tape.name} {problem}. {REMEDY} Tried: {tried}."


def format_of(decoded: DecodedTape) -> Format | None:
    """The format that decoded a tape, for its inspector, options and presets."""
    if decoded.layout_text:
        from spacetape.formats.user.library import layout_format  # seldom needed

        return layout_format(decoded.layout_text, f"The layout of {decoded.name}")
    return FORMATS.get(decoded.format or "")
