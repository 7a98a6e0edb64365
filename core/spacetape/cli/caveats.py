"""What a command that writes data must say about the tapes that it came from."""

from collections.abc import Iterator, Sequence

from spacetape.model.archive import Archive
from spacetape.model.names import count_of
from spacetape.model.times import TimeLike
from spacetape.quality.verdict import count_kinds

Range = tuple[TimeLike | None, TimeLike | None]

_MOST_NOTES = 5


def caveats(archives: Sequence[Archive], ranges: Sequence[Range]) -> Iterator[str]:
    """The tapes that were left out, and the flaws of the others within the ranges."""
    notes = [
        f"Warning: {'' if archive.format else f'{decoded.name} is left out. '}"
        + decoded.note.partition(" Tried: ")[0]
        for archive in archives
        for decoded in archive.tapes
        if decoded.note
    ]
    yield from notes[:_MOST_NOTES]
    if len(notes) > _MOST_NOTES:
        yield f"Warning: the same goes for {count_of(len(notes) - _MOST_NOTES, 'more tape')}."
    findings = {
        finding
        for archive in archives
        if archive.format
        for start, stop in ranges
        for finding in archive.select(start, stop, ()).findings
    }
    for severity, what in (("error", "are damaged"), ("warning", "have flaws")):
        if kinds := count_kinds(finding for finding in findings if finding.severity == severity):
            tally = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
            yield f"Warning: these data {what}: {tally}. spacetape check says where."
