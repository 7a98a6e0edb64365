"""From the paths that a user names, through folders and archives, to the files of each tape."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import field, replace
from pathlib import Path

from spacetape.frozen import frozen_value
from spacetape.model import leftovers
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.tape import limits
from spacetape.tape.assembly import RawTape
from spacetape.tape.checksum_lists import Entry
from spacetape.tape.checksums import Absent, Checksums, match_lists
from spacetape.tape.containers.detection import likeliest_container
from spacetape.tape.folders import Search, place_of
from spacetape.tape.listed_paths import Place
from spacetape.tape.naming import (
    distinct_names,
    group_by_tape,
    in_tape_order,
    is_side_file,
    natural_order,
    printable,
    tape_file,
)
from spacetape.tape.packing import Flaw, Member, Unreadable, decompress, list_members
from spacetape.tape.sources import Digest, Scratch, open_file
from spacetape.tape.twins import sort_out_twins

_HDF5 = b"\x89HDF\r\n\x1a\n"

Contents = list[Member | Unreadable]


@frozen_value
class Input:
    """What can be read on its own: an image, a packed file, or the NSSDC files of one tape."""

    name: str
    path: Path
    """The file, or the folder that holds the files. For one file, that names just this input."""
    files: tuple[Path, ...]
    size: int
    left_out: Sequence[int] | None = field(default=(), compare=False)
    """As in `RawTape`."""
    checksums: Checksums = field(default_factory=Checksums, compare=False, repr=False)
    absence: str = ""
    """Says so, if the tape is known only from a checksum list."""

    def sha256(self) -> str:
        """Of its files in order, which are read for it."""
        return Digest([open_file(file) for file in self.files])()

    def listed_flaws(self) -> list[Flaw]:
        """What the checksum lists have against a file that is not unpacked, such as HDF5."""
        return [
            *self.checksums.checked(Member(open_file(self.path))).flaws,
            *self.checksums.flaws(),
        ]


def find_inputs(paths: Sequence[Path], errors: list[Exception] | None = None) -> list[Input]:
    """The inputs at these paths. A bad path raises an error, or adds it to `errors` if given."""
    leftovers.clear_temporary_folders()
    search, files, barren = Search(), list[Path](), list[Path]()
    for path in paths:
        try:
            files += (found := search.files_at(path))
            barren += [] if found else [path]
        except SpacetapeError as error:
            _report(error, errors)
    groups = group_by_tape(files, lambda file: (file.absolute().parent, file.name))
    places = [list(map(place_of, group)) for group in groups]
    shares, absent = match_lists(search.files, search.folders, places, {})
    for path in barren:
        if not any(Path(*tape.place).is_relative_to(Path(*place_of(path))) for tape in absent):
            message = (
                f"{path} holds no tapes: it is empty, or has only side files such as .txt and "
                ".xml. To open one of those, name it."
            )
            _report(SpacetapeError(message), errors)
    named = set(paths)
    tapes_below = Counter(own[0][:depth] for own in places for depth in range(len(own[0])))
    inputs = [
        _input(tuple(dict.fromkeys(group)), group[0] in named, search, sums, tapes_below)
        for group, sums in zip(groups, shares, strict=True)
    ]
    return [*inputs, *map(_absent_input, absent)]


def _report(error: SpacetapeError, errors: list[Exception] | None) -> None:
    if errors is None or isinstance(error, Cancelled):
        raise error
    errors.append(error)


def _input(
    files: tuple[Path, ...],
    was_named: bool,
    search: Search,
    sums: Checksums,
    tapes_below: Mapping[Place, int],
) -> Input:
    first, parts = files[0], tape_file(files[0].name)
    name, path = first.name, first
    if parts and (len(files) > 1 or not was_named):
        name = parts.stem or first.absolute().parent.name
        path = first.parent if len(files) > 1 or tapes_below[place_of(first)[:-1]] == 1 else first
    left_out = search.numbers_left_out(files) if was_named else ()
    return Input(printable(name), path, files, sum(map(_size, files)), left_out, sums)


def _size(file: Path) -> int:
    with suppress(OSError):
        return file.stat().st_size
    return 0


def _absent_input(tape: Absent) -> Input:
    path = Path(*map(printable, tape.place))
    return Input(tape.name, path, (path,), 0, absence=tape.message)


def read_input(item: Input) -> list[RawTape | Unreadable]:
    """The tapes in the input, of which at least one could be unpacked, unless it is absent."""
    if item.absence:
        return [Unreadable(item.name, item.absence, "incomplete")]
    files, lost = [], []
    for path in item.files:
        try:
            files.append(open_file(path))
        except SpacetapeError as error:
            lost.append(str(error))
    if not files:
        raise SpacetapeError(lost[0])
    scratch = Scratch(item.name, sum(file.size for file in files))
    try:
        unpacker = _Unpacker(scratch, item.left_out)
        tapes = unpacker.tapes(item.name, list(map(Member, files)), item.checksums, lost)
    except BaseException:
        scratch.discard()
        raise
    digest = Digest(files)
    if len(tapes) == 1:
        tapes = [replace(tapes[0], name=item.name)]
    return [
        replace(tape, paths=item.files, digest=digest) if isinstance(tape, RawTape) else tape
        for tape in tapes
    ]


@frozen_value
class _Unpacker:
    """Takes off each layer of compression and archiving, and checks what is inside."""

    scratch: Scratch
    left_out: Sequence[int] | None

    def tapes(
        self, name: str, members: Sequence[Member], sums: Checksums, lost: Sequence[str] = ()
    ) -> list[RawTape | Unreadable]:
        """`members` are the files of one tape, or one archive. `lost` says why others are not."""
        flaws = [*(Flaw("read-error", message) for message in lost), *sums.flaws()]
        left_out = None if self.left_out is None else [*self.left_out, *sums.missing_numbers]
        if len(members) == 1:
            member, contents = self._unwrap(members[0], sums)
            if contents is None:
                return [RawTape(name, [member], flaws, self.scratch, left_out=left_out)]
            shared = [replace(flaw, shared=True) for flaw in flaws]
            return self._archive(name, contents, shared, sums.within)
        files = []
        for member in members:
            try:
                files.append(self._one_file(member, sums))
            except limits.FATAL:
                raise
            except SpacetapeError as error:
                flaws.append(Flaw("read-error", str(error)))
        if not files:
            raise SpacetapeError(flaws[-1].message)
        files, others, of_twins = sort_out_twins(files)
        return [
            RawTape(name, files, [*flaws, *of_twins], self.scratch, left_out=left_out),
            *(RawTape(printable(m.name), [m], (), self.scratch, left_out=None) for m in others),
        ]

    def _unwrap(self, member: Member, sums: Checksums) -> tuple[Member, Contents | None]:
        """Without its compression, and with its contents if it is an archive."""
        while True:
            shown = printable(member.name)
            member = sums.checked(member)
            if member.depth and member.data.read(0, len(_HDF5)) == _HDF5:
                raise SpacetapeError(f"{shown} is a packed HDF5 file. Unpack it first.")
            try:
                inner = decompress(member, self.scratch)
            except limits.FATAL:
                raise
            except SpacetapeError:
                # A length word and the data behind it can spell a magic number.
                if likeliest_container(member.data) == "flat":
                    raise
                return member, None
            if inner is None:
                return member, list_members(member, self.scratch)
            if inner.name == member.name:
                sums = Checksums()
            member = inner

    def _one_file(self, member: Member, sums: Checksums) -> Member:
        """A file of an NSSDC tape, which may be zipped on its own."""
        name, packed = member.name, member.packed or member.data
        member, contents = self._unwrap(member, sums)
        if contents is None:
            return member
        files = [m for m in contents if not is_side_file(m.name)]
        if len(files) != 1:
            raise SpacetapeError(
                f"{printable(name)} does not hold exactly one file. Open it alone."
            )
        if isinstance(files[0], Unreadable):
            raise SpacetapeError(files[0].message)
        inner = replace(files[0], packed=packed)
        return self._one_file(inner, Checksums() if inner.name == name else sums)

    def _archive(
        self, name: str, contents: Contents, flaws: list[Flaw], outer: Mapping[str, list[Entry]]
    ) -> list[RawTape | Unreadable]:
        folders: dict[str, list[Member]] = {}
        for member in contents:
            if isinstance(member, Member):
                flawed = replace(member, flaws=(*flaws, *member.flaws))
                folders.setdefault(member.folder, []).append(flawed)
        groups = [
            group
            for folder in sorted(folders, key=natural_order)
            for group in _tapes_among(folders[folder])
        ]
        files = {_place(member): member.data for own in folders.values() for member in own}
        places = [list(map(_place, group)) for group in groups]
        shares, absent = match_lists(files, {(): True}, places, outer)
        placed = [
            (tape, place[0][:-1])
            for group, place, sums in zip(groups, places, shares, strict=True)
            for tape in self._tapes_in(name, group, sums)
        ]
        placed += [(Unreadable(t.name, t.message, "incomplete"), t.place[:-1]) for t in absent]
        owns = distinct_names([(tape.name.removeprefix(f"{name}/"), at) for tape, at in placed])
        found = [replace(t, name=f"{name}/{own}") for (t, _), own in zip(placed, owns, strict=True)]
        found += [
            replace(m, name=f"{name}/{m.name}")
            for m in contents
            if isinstance(m, Unreadable) and not is_side_file(m.name)
        ]
        if not found:
            raise SpacetapeError(
                f"{name} holds no tape: it is empty, damaged or has only side files."
            )
        if len(bad := [tape for tape in found if isinstance(tape, Unreadable)]) == len(found):
            raise SpacetapeError(bad[0].message)
        return found

    def _tapes_in(
        self, archive: str, group: list[Member], sums: Checksums
    ) -> Iterator[RawTape | Unreadable]:
        parts = tape_file(group[0].name)
        own = (parts.stem or group[0].folder or "tape") if parts else group[0].name
        name = f"{archive}/{printable(own)}"
        try:
            yield from self.tapes(name, group, sums)
        except limits.FATAL:
            raise
        except SpacetapeError as error:
            yield Unreadable.of(name, error)


def _tapes_among(folder: list[Member]) -> list[list[Member]]:
    files = [member for member in folder if not is_side_file(member.name)]
    return group_by_tape(in_tape_order(files, lambda m: m.name), lambda m: (None, m.name))


def _place(member: Member) -> Place:
    return (*filter(None, member.folder.split("/")), member.name)
