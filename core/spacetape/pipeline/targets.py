"""Which file of a batch's folder each input becomes, so that a later run finds what is done."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from contextlib import suppress
from pathlib import Path

from spacetape.io import tape_stems, unique
from spacetape.io.hdf5 import is_hdf5, read_hdf5
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.pipeline.names import names_apart
from spacetape.tape import Input

_Source = tuple[str, str]
"""The name and the SHA-256 of an input."""


def choose_targets(inputs: Sequence[Input], folder: Path) -> list[Path]:
    """A name depends on the other tapes of the batch, so a finished tape keeps the one it has."""
    wishes = tape_stems(names_apart([(item.name, item.files) for item in inputs]))
    done = _outputs(folder)
    plain = [tape_stems([item.name])[0].casefold() for item in inputs]
    uses = Counter(plain)
    stems = {n: wish for n, wish in enumerate(wishes) if uses[plain[n]] == 1 and wish in done}
    for stem in stems.values():
        del done[stem]
    unsure = {n: item for n, item in enumerate(inputs) if n not in stems}
    stems |= _find_finished(unsure, wishes, done) if unsure else {}
    new = [n for n in unsure if n not in stems]
    stems |= zip(new, unique((wishes[n] for n in new), reserved=stems.values()), strict=True)
    return [folder / f"{stems[n]}.h5" for n in range(len(inputs))]


def _outputs(folder: Path) -> dict[str, Path]:
    """By stem. An input of several tapes has a folder, for which any of its files speaks."""
    inner = {file.parent.name: file for file in sorted(folder.glob("*/*.h5"))}
    return inner | {file.stem: file for file in sorted(folder.glob("*.h5"))}


def _find_finished(
    inputs: dict[int, Input], wishes: Sequence[str], outputs: dict[str, Path]
) -> dict[int, str]:
    """The stem of the output that was made from each input, by the digest that it records."""
    made_from: defaultdict[_Source, dict[str, None]] = defaultdict(dict)
    for stem, file in outputs.items():
        if source := _stored_source(file):
            made_from[source][stem] = None
    names = {name for name, _ in made_from}
    matches = {n: made_from[s] for n, item in inputs.items() if (s := _source(item, names))}
    # Of two copies of one tape, each gets its own output if it has one.
    found = {n: wishes[n] for n, stems in matches.items() if wishes[n] in stems}
    for n, stem in found.items():
        del matches.pop(n)[stem]
    return found | {n: stems.popitem()[0] for n, stems in matches.items() if stems}


def _source(item: Input, names: Container[str]) -> _Source | None:
    """A raw input is read only if it has one of the `names`."""
    if is_hdf5(item.path):
        return _stored_source(item.path)
    try:
        return (item.name, item.sha256()) if item.name in names else None
    except Cancelled:
        raise
    except SpacetapeError:
        return None


def _stored_source(file: Path) -> _Source | None:
    with suppress(SpacetapeError):
        tape = read_hdf5(file)[0].tapes[0].tape
        return tape.name.partition("/")[0], tape.sha256
    return None
