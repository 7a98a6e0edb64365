"""The verdict on each tape, and the figures and findings that an archivist reports with it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from spacetape.frozen import frozen, frozen_value
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import OUT_OF_DATE, SEVERITY_OF_KIND, Finding
from spacetape.model.names import count_of, name_some
from spacetape.model.progress import with_checkpoints
from spacetape.model.times import Span
from spacetape.quality.duplicates import duplicate_tapes
from spacetape.tape import Overview, overview_of

VERDICTS = {"damaged": "error", "incomplete": "error", "duplicate": "warning", "sound": ""}
"""In order of precedence, each with its severity."""

_CHECK_TITLES = {"checksums": "a checksum for every file"}


@frozen_value
class FileEntry:
    """A line of the catalog."""

    file: int
    name: str
    records: int
    bytes: int
    bad_records: int
    """Those that the container marks as damaged."""
    records_with_errors: int
    """Those, and the records of every finding of damage: all, if it names only the file."""
    span: Span | None


@frozen
class Verdict:
    """What one tape is worth. Its properties are worked out when asked for, and may read it."""

    decoded: DecodedTape
    findings: Sequence[Finding]
    """All those of the tape."""
    grounds: dict[str, list[Finding]]
    """By each of the `VERDICTS` that holds, gravest first, the findings behind it."""

    @property
    def word(self) -> str:
        """One of the `VERDICTS`."""
        return next(iter(self.grounds), "sound")

    @property
    def severity(self) -> str:
        return VERDICTS[self.word]

    @cached_property
    def reason(self) -> str:
        """One line, which names the first flaw of each kind that holds."""
        if not self.grounds:
            warnings = sum(finding.severity == "warning" for finding in self.findings)
            but = f", only {count_of(warnings, 'warning')}" if warnings else ""
            where = " in the exported time" if self.decoded.excerpt else ""
            return f"No error was found{where}{but}."
        firsts = [_headline(found[0], word) for word, found in self.grounds.items()]
        more = sum(len(found) - 1 for found in self.grounds.values())
        return " ".join(firsts) + f" And {count_of(more, 'more error')}." * bool(more)

    @cached_property
    def files(self) -> list[FileEntry]:
        tape = self.decoded.tape
        bad = tape.damage != 0
        with_errors = bad.copy()
        for finding in self.grounds.get("damaged", ()):
            if finding.file is not None and tape.has_file(finding.file):
                whole = tape.records_of(finding.file)
                first = whole.start + (finding.record or 1) - 1
                stop = first + finding.records if finding.record else whole.stop
                with_errors[first:stop] = True
        entries = []
        for file in tape.file_numbers:
            indices = tape.records_of(file)
            rows = slice(indices.start, indices.stop)
            size, flagged, errors = (int(c[rows].sum()) for c in (tape.length, bad, with_errors))
            name, span = tape.file_name(file), self.decoded.span(indices)
            entries.append(FileEntry(file, name, len(indices), size, flagged, errors, span))
        return entries

    @property
    def unplaced_errors(self) -> list[Finding]:
        """Those that no line of `files` can count, such as that a file is missing."""
        has_file = self.decoded.tape.has_file
        astray = [f for f in self.grounds.get("damaged", ()) if not has_file(f.file)]
        return [*astray, *self.grounds.get("incomplete", ())]

    @cached_property
    def overview(self) -> Overview:
        return overview_of(self.decoded.tape)

    @property
    def description(self) -> list[str]:
        """Its note, and what the tape is. Of a known format, only labels tell anything new."""
        decoded = self.decoded
        if not len(decoded.tape):
            return []
        note = decoded.unrecognised.problem if decoded.unrecognised else decoded.note
        is_news = self.overview.labels or not decoded.format
        return [*filter(None, [note]), *str(self.overview).splitlines() * bool(is_news)]

    @cached_property
    def checks(self) -> dict[str, bool]:
        """Whether each thing was there to check. A tape is only as sound as these can tell."""
        decoded, tape = self.decoded, self.decoded.tape
        if not len(tape):
            return {}
        is_lone_file = tape.name.endswith(tape.file_name(tape.file_numbers[0]))
        return {
            "framing": tape.container != "flat",
            "file numbers": bool(tape.disk_files) and not is_lone_file,
            "checksums": tape.is_checksummed,
            "labels": bool(self.overview.labels),
            "known format": bool(decoded.format),
            "catalog": decoded.is_listed,
        }

    @property
    def checked(self) -> str:
        """The `checks`, in one line."""
        if not self.checks:
            return "Nothing could be checked."
        checks = {_CHECK_TITLES.get(name, name): was for name, was in self.checks.items()}
        done, lacking = ([n for n, was in checks.items() if was == w] for w in (True, False))
        scope = "Checked, for the exported time only" if self.decoded.excerpt else "Checked"
        said = f"{scope}: {', '.join(done) or 'only that it can be read'}."
        return said + f" Not there to check: {', '.join(lacking)}." * bool(lacking)


def verdicts(*archives: Archive) -> list[Verdict]:
    """One for each of their tapes, in their order. This reads no tape."""
    return [verdict for archive in archives for verdict in _judge(archive)]


def _judge(archive: Archive) -> Iterator[Verdict]:
    by_tape = defaultdict(list)
    for finding in with_checkpoints("Judging the tapes", archive.findings):
        by_tape[finding.tape].append(finding)
    copies = duplicate_tapes(archive)
    for decoded in archive.tapes:
        errors = [finding for finding in by_tape[decoded.name] if finding.severity == "error"]
        grounds = {
            "damaged": [finding for finding in errors if finding.kind != "incomplete"],
            "incomplete": [finding for finding in errors if finding.kind == "incomplete"],
            "duplicate": [copies[decoded.name]] if decoded.name in copies else [],
        }
        yield Verdict(decoded, by_tape[decoded.name], {w: f for w, f in grounds.items() if f})


def _headline(finding: Finding, word: str) -> str:
    sentence = re.split(r"(?<=\.)\s+(?=[A-Z])|\n", finding.message, maxsplit=1)[0]
    if word != "damaged" or finding.file is None:
        return sentence
    record = f", record {finding.record:,}" if finding.record and finding.records == 1 else ""
    return f"File {finding.file:,}{record}: {sentence}"


def gravest_first(found: Iterable[Verdict]) -> list[Verdict]:
    return sorted(found, key=lambda verdict: list(VERDICTS).index(verdict.word))


def tally(found: Iterable[Verdict]) -> str:
    """Such as `1 damaged, 12 sound`."""
    counts = Counter(verdict.word for verdict in found)
    return ", ".join(f"{counts[word]:,} {word}" for word in VERDICTS if counts[word])


def listed_findings(archive: Archive) -> Iterator[Finding]:
    """The findings with each assumption once: on its first tape, naming those that share it."""
    shared = {id(alike[0]): alike for alike in group_assumptions(archive.findings).values()}
    for finding in with_checkpoints("Listing findings", archive.findings):
        if finding.kind != "assumption":
            yield finding
        elif alike := shared.pop(id(finding), None):
            _, *others = dict.fromkeys(one.tape for one in alike)
            also = f" The same was assumed for {name_some(others)}."
            yield replace(finding, message=finding.message + also) if others else finding


def group_assumptions(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    """By the choice that was made, since the evidence differs from tape to tape."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        if finding.kind == "assumption":
            groups.setdefault(finding.choice or finding.message, []).append(finding)
    return groups


def out_of_date_messages(archives: Iterable[Archive]) -> list[str]:
    """One for each converted file that is out of date, however many instruments it holds."""
    findings = (finding for archive in archives for finding in archive.findings)
    return list(dict.fromkeys(f.message for f in findings if f.kind == OUT_OF_DATE))


def count_kinds(findings: Iterable[Finding]) -> dict[str, int]:
    """The kinds that occur, gravest first."""
    counts = Counter(finding.kind for finding in findings)
    return {kind: counts[kind] for kind in SEVERITY_OF_KIND if counts[kind]}
