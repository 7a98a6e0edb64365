"""Where a file's numbers came from, in words, for those who open it with other programs."""

from collections.abc import Sequence

from spacetape.model.archive import Archive
from spacetape.model.quality import Quality

QUALITY_FLAGS = {str(flag.name).lower(): flag.value for flag in Quality}


def provenance(archives: Sequence[Archive]) -> dict[str, list[str]]:
    """Lines of text by topic."""
    tapes = [tape for archive in archives for tape in archive.tapes]
    options = [f"merge={archive.merge}" for archive in archives]
    options += [
        f"{tape.name}: {name}={value}"
        for tape in tapes
        for name, value in {"format": tape.format or "unrecognised", **tape.options}.items()
    ]
    return {
        "title": [archive.title for archive in archives],
        "source_names": [tape.name for tape in tapes],
        "source_sha256": [tape.tape.sha256 or "unknown" for tape in tapes],
        "options": list(dict.fromkeys(options)),
        "assumptions": [
            f"{finding.tape}: {finding.message}"
            for archive in archives
            for finding in archive.findings
            if finding.kind == "assumption"
        ],
    }


def printable(text: str) -> str:
    """Valid UTF-8 with no NUL, even from a file name that is neither."""
    return text.replace("\0", "\ufffd").encode(errors="backslashreplace").decode()
