"""What the ISTP guidelines ask a file to say of itself, in the characters that they allow."""

import re
import unicodedata

from spacetape.io.provenance import QUALITY_FLAGS, provenance
from spacetape.model.archive import Archive
from spacetape.model.times import format_time

VERSION = 1

_SPELLINGS = str.maketrans(
    {"–": "-", "−": "-", "×": "x", "°": " deg", "µ": "u", "μ": "u", "’": "'"}
)
_SIMULATED = "These data are simulated. No instrument measured them."
_TEXT = (
    "Each series' rate is the variable of the series' name. Its epoch is the midpoint of the "
    "accumulation interval. Suspect samples are kept, and flagged in its quality variable.",
    "An origin is the tape (its place in Source_names), the file and the record, each from 1.",
    "Quality flags: " + ", ".join(f"{bit} {name}" for name, bit in QUALITY_FLAGS.items()) + ".",
)


def ascii_text(text: str) -> str:
    """Never empty, since CDF has no empty text."""
    plain = unicodedata.normalize("NFKC", text.translate(_SPELLINGS)).replace("\0", " ")
    return plain.encode("ascii", "backslashreplace").decode().strip() or " "


def identifier(text: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", text.replace("/", "_over_"))[:200]
    return plain if plain[:1].isalpha() else f"v{plain}"


def global_attributes(archive: Archive) -> dict[str, list[str]]:
    spacecraft, format = archive.spacecraft or "unknown", archive.format or "unknown"
    source, descriptor = (re.sub(r"[^A-Za-z0-9]+", "-", name) for name in (spacecraft, format))
    level = "SIM>Simulated data" if archive.simulated else "L1>Decoded from restored tapes"
    logical_source = f"{source}_{level.partition('>')[0]}_{descriptor}".lower()
    first_day = format_time((archive.span or (0, 0))[0])[:10].replace("-", "")
    told = provenance([archive])
    attributes = {
        "Source_name": [f"{source}>{spacecraft}"],
        "Mission_group": [spacecraft],
        "Data_type": [level],
        "Descriptor": [f"{descriptor}>Tape format {format}"],
        "Data_version": ["1"],
        "Logical_source": [logical_source],
        "Logical_file_id": [f"{logical_source}_{first_day}_v01"],
        "Logical_source_description": told["title"],
        "PI_name": ["unknown"],
        "PI_affiliation": ["unknown"],
        "TEXT": [*[_SIMULATED] * archive.simulated, *_TEXT],
        "Generated_by": ["spacetape"],
        "Spacetape_format_version": [str(VERSION)],
        "Source_names": told["source_names"],
        "Source_sha256": told["source_sha256"],
        "Options": told["options"],
        "Assumptions": told["assumptions"] or ["none"],
    }
    return {name: list(map(ascii_text, texts)) for name, texts in attributes.items()}
