"""From files that may be packed, or be archives of more files, to tapes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.tape import Tape
from spacetape.tape.archives import Unreadable, list_members
from spacetape.tape.assembly import assemble
from spacetape.tape.checksums import Checksums
from spacetape.tape.containers.containers import recognise_container
from spacetape.tape.limits import LimitError
from spacetape.tape.naming import (
    group_by_tape,
    is_checksum_list,
    is_side_file,
    natural_order,
    printable,
    tape_file,
)
from spacetape.tape.packing import Flaw, Member, decompress
from spacetape.tape.scratch import Scratch
from spacetape.tape.sources import ByteRange

_HDF5 = b"\x89HDF\r\n\x1a\n"

Contents = list[Member | Unreadable]


def _name_of(member: Member | Unreadable) -> str:
    return member.name if isinstance(member, Unreadable) else member.data.name


@dataclass(frozen=True)
class Unwrapper:
    container_of: Callable[[ByteRange], str]
    scratch: Scratch

    def tapes(
        self, name: str, members: Sequence[Member], sums: Checksums, lost: Sequence[str] = ()
    ) -> list[Tape | Unreadable]:
        """`members` are the files of one tape, or one archive. `lost` says why others are not."""
        flaws = [Flaw("read-error", message) for message in lost]
        names = [member.data.name for member in members]
        flaws += [
            Flaw("read-error", f"{missing} is listed in SHA1SUM, but is missing.")
            for missing in sums.missing_beside(names)
        ]
        flaws += [
            Flaw("read-error", f"{wrong} does not match its checksum in SHA1SUM. It holds no data.")
            for wrong in sums.wrong_side_files(names)
        ]
        if len(members) == 1:
            member, contents = self._unwrap(members[0], sums)
            if contents is None:
                return [assemble(name, [member], flaws, self.container_of, self.scratch)]
            return self._archive(name, contents, [replace(flaw, shared=True) for flaw in flaws])
        files = []
        for member in members:
            try:
                files.append(self._one_file(member, sums))
            except (Cancelled, LimitError):
                raise
            except SpacetapeError as error:
                flaws.append(Flaw("read-error", str(error)))
        if not files:
            raise SpacetapeError(flaws[-1].message)
        return [assemble(name, files, flaws, self.container_of, self.scratch)]

    def _unwrap(self, member: Member, sums: Checksums) -> tuple[Member, Contents | None]:
        """Without its compression, and with its contents if it is an archive."""
        while True:
            shown = printable(member.data.name)
            if sums.contradicts(member.data):
                message = f"{shown} does not match its checksum in SHA1SUM. Fetch it again."
                member = replace(member, flaws=(*member.flaws, Flaw("read-error", message)))
            if member.depth and member.data.read(0, len(_HDF5)) == _HDF5:
                raise SpacetapeError(f"{shown} is a packed HDF5 file. Unpack it first.")
            try:
                inner = decompress(member, self.scratch)
            except (Cancelled, LimitError):
                raise
            except SpacetapeError:
                # A length word and the data behind it can spell a magic number.
                if recognise_container(member.data) == "flat":
                    raise
                return member, None
            if inner is None:
                return member, list_members(member, self.scratch)
            if inner.data.name == member.data.name:
                sums = Checksums()
            member = inner

    def _one_file(self, member: Member, sums: Checksums) -> Member:
        """A file of an NSSDC tape, which may be zipped on its own."""
        name = member.data.name
        member, contents = self._unwrap(member, sums)
        if contents is None:
            return member
        files = [m for m in contents if not is_side_file(_name_of(m))]
        if len(files) != 1:
            raise SpacetapeError(
                f"{printable(name)} does not hold exactly one file. Open it alone."
            )
        if isinstance(files[0], Unreadable):
            raise SpacetapeError(files[0].message)
        return self._one_file(files[0], Checksums() if files[0].data.name == name else sums)

    def _archive(self, name: str, contents: Contents, flaws: list[Flaw]) -> list[Tape | Unreadable]:
        folders: dict[str, list[Member]] = {}
        for member in contents:
            if isinstance(member, Member):
                flawed = replace(member, flaws=(*flaws, *member.flaws))
                folders.setdefault(member.folder, []).append(flawed)
        found: list[Tape | Unreadable] = []
        for folder in sorted(folders, key=natural_order):
            found += self._folder(name, folders[folder])
        found += [
            replace(m, name=f"{name}/{m.name}")
            for m in contents
            if isinstance(m, Unreadable) and not is_side_file(m.name)
        ]
        if not found:
            raise SpacetapeError(
                f"{name} holds no tape: it is empty, damaged or has only side files."
            )
        if isinstance(found[0], Unreadable) and not any(isinstance(tape, Tape) for tape in found):
            raise SpacetapeError(found[0].message)
        return found

    def _folder(self, archive: str, members: list[Member]) -> Iterator[Tape | Unreadable]:
        files = [member for member in members if not is_side_file(member.data.name)]
        files.sort(key=lambda member: natural_order(member.data.name))
        lists = [member.data for member in members if is_checksum_list(member.data.name)]
        by_name = {member.data.name: member.data for member in members}
        sums = Checksums(lists, list(by_name), by_name.__getitem__)
        for group in group_by_tape(files, lambda member: (None, member.data.name)):
            parts = tape_file(group[0].data.name)
            own = (parts.stem or group[0].folder or "tape") if parts else group[0].data.name
            name = f"{archive}/{printable(own)}"
            try:
                yield from self.tapes(name, group, sums)
            except (Cancelled, LimitError):
                raise
            except SpacetapeError as error:
                yield Unreadable(name, str(error))
