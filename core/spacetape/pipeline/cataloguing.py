"""Checking open tapes against a catalog, for the commands and the window."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from spacetape.model.archive import Archive
from spacetape.model.finding import Finding
from spacetape.model.names import count_of, name_some
from spacetape.pipeline.decoding import unreadable
from spacetape.quality import (
    Listed,
    ShelfCatalog,
    Verdict,
    differences,
    in_tape_order,
    join,
    match_tapes,
    verdicts,
)
from spacetape.tape import Unreadable


def with_catalog(
    archives: Sequence[Archive], catalog: ShelfCatalog, paths: Sequence[Path] = ()
) -> list[Archive]:
    """The `archives` with a finding for each difference from the `catalog`.

    A listed tape that is not there gets a stand-in, unless the catalog is a shipped one, or a
    single tape was opened. The `paths` that were named tell that from a shelf with one tape left.
    """
    judged = verdicts(*archives)
    if not judged:
        return []
    names = [verdict.decoded.name for verdict in judged]
    outcomes = [
        (doubt, listed, _differences(judged, listed, catalog.name))
        for doubt, rows in catalog.readings.items()
        for listed in [match_tapes(rows, (verdict.decoded.tape for verdict in judged))]
    ]
    doubt, listed, findings = min(outcomes, key=lambda outcome: len(outcome[2]))
    absent = {name: rows for name, rows in listed.items() if name not in names}
    notes = [*catalog.notes]
    if doubt:
        notes.append(f"{doubt}, which fits the tapes best. Write them like 1969-06-07 to be sure.")
    if absent and (catalog.is_shipped or _is_one_tape(judged, paths)):
        more = count_of(len(absent), "other tape")
        notes.append(f"lists {more}, which went unchecked: {name_some(list(absent))}.")
        absent = {}
    findings += [Finding("assumption", f"The catalog {catalog.name} {n}", names[0]) for n in notes]
    stand_ins = list(_stand_ins(absent, catalog.name, archives[0].merge))
    return [*_marked(archives, findings, listed, catalog), *([join(stand_ins)] if absent else [])]


def _differences(
    judged: Iterable[Verdict], listed: dict[str, list[Listed]], catalog: str
) -> list[Finding]:
    found = (differences(one, listed.get(one.decoded.name, ()), catalog) for one in judged)
    return list(dict.fromkeys(finding for some in found for finding in some))


def _is_one_tape(judged: Sequence[Verdict], paths: Sequence[Path]) -> bool:
    tape = judged[0].decoded.tape
    own_folders = {path.parent for path in tape.paths if tape.disk_files}
    return len(judged) == 1 and all(path in own_folders or not path.is_dir() for path in paths)


def _stand_ins(absent: dict[str, list[Listed]], catalog: str, merge: str) -> Iterator[Archive]:
    for name, rows in absent.items():
        files = count_of(len({row.file for row in rows} - {None}), "file")
        message = f"The whole tape is missing: the catalog {catalog} lists it, with {files}."
        yield unreadable(Unreadable(name, message, "incomplete"), merge)


def _marked(
    archives: Sequence[Archive],
    findings: Sequence[Finding],
    listed: dict[str, list[Listed]],
    catalog: ShelfCatalog,
) -> Iterator[Archive]:
    by_tape = defaultdict(list)
    for finding in findings:
        by_tape[finding.tape].append(finding)
    for archive in archives:
        tapes = [
            replace(decoded, catalog=catalog.path, is_listed=decoded.name in listed)
            for decoded in archive.tapes
        ]
        own = [finding for decoded in tapes for finding in by_tape[decoded.name]]
        yield replace(
            archive, tapes=tapes, findings=in_tape_order([*own, *archive.findings], tapes)
        )
