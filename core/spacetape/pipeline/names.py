"""A name is how findings and exports refer to a tape, so no two that are open may share one."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from spacetape.io.hdf5 import is_hdf5
from spacetape.model.archive import Archive
from spacetape.model.finding import Finding
from spacetape.tape import distinct_names


def names_apart(tapes: Sequence[tuple[str, Sequence[Path]]]) -> list[str]:
    """For tapes given by name and files. Those of one name are told apart by where they lie."""
    uses = Counter(name for name, _ in tapes)
    return distinct_names(
        [(name, _folders(files[0]) if files and uses[name] > 1 else ()) for name, files in tapes]
    )


def _folders(file: Path) -> Sequence[str]:
    """A converted file holds its tapes as a folder would."""
    steps = (file.parent.resolve() / file.name).parts
    return steps[1:] if is_hdf5(file) else steps[1:-1]


def with_distinct_names(parts: Iterable[Archive]) -> list[Archive]:
    """The `parts`, with the names that `names_apart` gives their tapes."""
    parts = list(parts)
    names = iter(names_apart([(d.name, d.tape.paths) for part in parts for d in part.tapes]))
    return [_renamed(part, {d.name: next(names) for d in part.tapes}) for part in parts]


def _renamed(part: Archive, names: Mapping[str, str]) -> Archive:
    if all(old == new for old, new in names.items()):
        return part

    def renamed(finding: Finding) -> Finding:
        other = finding.other
        other = other and replace(other, tape=names.get(other.tape, other.tape))
        return replace(finding, tape=names.get(finding.tape, finding.tape), other=other)

    return replace(
        part,
        tapes=[replace(d, tape=replace(d.tape, name=names[d.name])) for d in part.tapes],
        findings=[renamed(finding) for finding in part.findings],
    )
