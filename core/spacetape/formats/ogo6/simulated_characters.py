"""The forms in which a copy of a seven-track tape may hold its characters."""

from spacetape.codecs.bits import Bytes, repack
from spacetape.decoding.options import Option
from spacetape.tape.seven_track import with_parity

CHARACTERS = Option("characters", "How characters are stored", ("bare", "parity", "packed"))


def stored(records: Bytes, form: str) -> list[bytes]:
    """From bare characters, with a row for each record."""
    if form != "bare":
        records = with_parity(records) if form == "parity" else repack(records, 6, 8)
    return [record.tobytes() for record in records]
