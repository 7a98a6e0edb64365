"""The built-in formats. A new mission adds its folder and its name here."""

from spacetape.decoding import Format
from spacetape.formats import helios, imp, ogo6

# Recognition takes the first that fits, so OGO-6, with no fixed length or label, comes last.
FORMATS: dict[str, Format] = {
    format.id: format for mission in (imp, helios, ogo6) for format in mission.FORMATS
}
