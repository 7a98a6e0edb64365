"""The lines of the verdict. Those under a line are made when it is opened, off the GUI thread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from spacetape.figures import archive_name
from spacetape.model import Archive, DecodedTape, Finding, Span, checkpoint, count_of, format_time
from spacetape.quality import (
    DOUBTFUL_KINDS,
    SHARES,
    FileEntry,
    Verdict,
    gravest_first,
    listed_findings,
    percent,
    recorded_span,
    time_shares,
    verdicts,
)
from spacetape_browser.docks.findings.going import describe, go_to_finding, view_of_records
from spacetape_browser.state import Place, State

HEADINGS = ("Tape and file", "Records", "Bytes", "With errors", "From (UTC)", "To", "SHA-256")
MOST_LINES = 1000

_SOUND = "check-circle-outline"
_KINDS_BEHIND = {
    "covered": ("gap",),
    "filled": ("fill",),
    "overlapped": ("overlap",),
    "doubtful": DOUBTFUL_KINDS,
}


@dataclass(frozen=True)
class Line:
    cells: Sequence[str]
    """One for each of the `HEADINGS`, or one for the whole width."""
    go: Callable[[State], object] | None = None
    below: Callable[[], list["Line"]] | None = None
    icon: str = ""


def shelf_lines(archives: Sequence[Archive]) -> list[Line]:
    return [*map(_verdict_line, gravest_first(verdicts(*archives))), *map(_archive_line, archives)]


def _verdict_line(verdict: Verdict) -> Line:
    """It leads to its first flaw."""
    decoded, flaws = verdict.decoded, [f for found in verdict.grounds.values() for f in found]
    first = flaws[0] if flaws else Finding("assumption", "", decoded.name)

    def below() -> list[Line]:
        lines = [Line([text]) for text in (verdict.checked, *verdict.description)]
        if why := decoded.unrecognised:
            tried = [Line([text]) for text in (*why.tried.split("; "), why.REMEDY)]
            lines.append(Line(["Details: the formats that were tried"], below=tried.copy))
        return lines + _finding_lines(flaws + [f for f in verdict.findings if f.kind == "catalog"])

    text = f"{verdict.word.capitalize()}: {decoded.label} · {verdict.reason}"
    go = partial(go_to_finding, finding=first)
    return Line([text], go, below, verdict.severity or _SOUND)


def _archive_line(archive: Archive) -> Line:
    span, shares = recorded_span(archive.tapes), time_shares(archive)
    facts = [
        count_of(len(archive.tapes), "tape"),
        *(f"{percent(share)} {name}" for name, share in shares.items()),
    ]
    return Line(
        [f"{archive_name(archive)}: {', '.join(facts)}"],
        lambda state: state.jump(view=view_of_records(state, span)),
        partial(_sections, archive, shares),
    )


def _sections(archive: Archive, shares: dict[str, float]) -> list[Line]:
    def of_kind(*kinds: str) -> list[Finding]:
        return [finding for finding in findings if finding.kind in kinds]

    findings, lines = list(listed_findings(archive)), []
    for done, verdict in enumerate(verdicts(archive)):
        checkpoint("Making the catalog", done, len(archive.tapes))
        lines.append(_tape_line(verdict))
    for name, share in shares.items():
        found = of_kind(*_KINDS_BEHIND[name])
        text = f"{name.capitalize()}, {percent(share)}: time that {SHARES[name]}"
        count = count_of(len(found), "gap" if name == "covered" else "finding")
        lines.append(_group(f"{text} ({count})", found))
    for title, kind in (("Duplicates", "duplicate-file"), ("Assumptions", "assumption")):
        found = of_kind(kind)
        lines.append(_group(f"{title}: {len(found) or 'none'}", found))
    return lines


def _group(text: str, findings: list[Finding]) -> Line:
    """It leads to the first of them."""
    if not findings:
        return Line([text])
    go = partial(go_to_finding, finding=findings[0])
    return Line([text], go, partial(_finding_lines, findings))


def _finding_lines(findings: list[Finding]) -> list[Line]:
    texts = ((f, " · ".join(describe(f).splitlines()[::-1])) for f in findings[:MOST_LINES])
    lines = [Line([text], partial(go_to_finding, finding=f), icon=f.severity) for f, text in texts]
    return lines + _rest(len(findings), "Findings tab")


def _rest(total: int, where: str) -> list[Line]:
    return [Line([f"{total - MOST_LINES:,} more are in the {where}."])] * (total > MOST_LINES)


def _tape_line(verdict: Verdict) -> Line:
    decoded, tape, entries = verdict.decoded, verdict.decoded.tape, verdict.files
    if not len(tape):
        return Line([f"{tape.name}: {decoded.note}"], icon=verdict.severity)
    sums = [sum(column) for column in zip(*map(_sizes, entries), strict=True)]
    line = _catalog_line(decoded, 0, tape.name, sums, decoded.span(), tape.sha256)
    return replace(line, below=partial(_file_lines, verdict), icon=verdict.severity or _SOUND)


def _file_lines(verdict: Verdict) -> list[Line]:
    decoded, tape, entries = verdict.decoded, verdict.decoded.tape, verdict.files
    lines = _finding_lines(verdict.unplaced_errors)
    for done, entry in enumerate(entries[:MOST_LINES]):
        checkpoint("Making the catalog", done, len(entries))
        digest = decoded.file_sha256(entry.file)
        first, name = tape.records_of(entry.file).start, f"File {entry.file:,} {entry.name}".strip()
        lines.append(_catalog_line(decoded, first, name, _sizes(entry), entry.span, digest))
    return lines + _rest(len(entries), "report")


def _sizes(entry: FileEntry) -> list[int]:
    return [entry.records, entry.bytes, entry.records_with_errors]


def _catalog_line(
    decoded: DecodedTape, first: int, name: str, sizes: list[int], span: Span | None, digest: str
) -> Line:
    ends = [format_time(end)[:19] for end in span] if span else ["–", "–"]
    place = Place(decoded.tape.origin(first))
    cells = [name, *(f"{size:,}" for size in sizes), *ends, digest]
    return Line(cells, lambda state: state.jump(place, view_of_records(state, span)))
