"""The rows of the tree. A row's children are made when it is first opened."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from rich.filesize import decimal

from spacetape.model import DecodedTape, Span, count_of, format_time, short_span

MOST_CHILDREN = 1000
"""Qt lays out every child of an open row, so longer lists are parted into runs."""

Kind = Literal["tape", "files", "file", "records", "record"]


@dataclass(eq=False)
class Node:
    kind: Kind
    decoded: DecodedTape
    indices: range
    """The records under this row."""
    row: int
    parent: "Node | None" = None

    @property
    def files(self) -> range:
        """Their places on the tape."""
        if not self.indices:
            return range(0)
        first, last = self.decoded.tape.file_places([self.indices[0], self.indices[-1]])
        return range(first, last + 1)

    @cached_property
    def _parting(self) -> tuple[range, int]:
        """The places of files or the record indices under this row, and how many go to a child."""
        members = self.files if self.kind in ("tape", "files") else self.indices
        step = 1
        while len(members) > step * MOST_CHILDREN:
            step *= MOST_CHILDREN
        return members, step

    @property
    def child_count(self) -> int:
        if self.kind == "record":
            return 0
        members, step = self._parting
        return len(members[::step])

    @cached_property
    def children(self) -> list["Node"]:
        members, step = self._parting
        runs = (members[row * step : (row + 1) * step] for row in range(self.child_count))
        if self.kind in ("file", "records"):
            kind: Kind = "record" if step == 1 else "records"
            return [Node(kind, self.decoded, run, row, self) for row, run in enumerate(runs)]
        kind, edges = "file" if step == 1 else "files", self.decoded.tape.file_edges
        return [
            Node(kind, self.decoded, range(edges[run[0]], edges[run[-1] + 1]), row, self)
            for row, run in enumerate(runs)
        ]

    def find(self, index: int) -> "Node":
        """The row of a record below this one."""
        if self.kind == "record":
            return self
        row = bisect_right(self.children, index, key=lambda child: child.indices.start) - 1
        return self.children[row].find(index)

    def release(self) -> None:
        """Undo the cycles between rows, so that a closed tape's memory is freed at once."""
        for child in self.__dict__.pop("children", ()):
            child.release()

    @cached_property
    def span(self) -> Span | None:
        return self.decoded.span(self.indices)

    @cached_property
    def title(self) -> str:
        tape = self.decoded.tape
        if self.kind == "tape":
            return tape.name
        if self.kind == "files":
            return f"Files {tape.file[self.indices[0]]:,}–{tape.file[self.indices[-1]]:,}"
        if self.kind == "file":
            number = tape.file_numbers[self.files[0]]
            named = tape.file_name(number)
            return f"File {number:,}" + (f": {named}" if named and named != tape.name else "")
        first, last = tape.record_numbers([self.indices[0], self.indices[-1]])
        return f"Record {first:,}" if self.kind == "record" else f"Records {first:,}–{last:,}"

    @property
    def tag(self) -> str:
        """What nobody may overlook about a tape."""
        if self.kind != "tape" or not self.indices:
            return ""
        if self.decoded.format is None:
            return "unrecognised"
        return "simulated" if self.decoded.simulated else ""

    @cached_property
    def size(self) -> str:
        size = int(self.decoded.tape.length[self.indices.start : self.indices.stop].sum())
        return f"{size:,} B" if self.kind == "record" or size < 1000 else decimal(size)

    @property
    def summary(self) -> str:
        """The row's second line."""
        if self.span:
            # The rows above give the year, and down here there is no room for it.
            return short_span(self.span)[5 if self.kind.startswith("record") else 0 :]
        return "no time" if self.kind == "record" else count_of(len(self.indices), "record")

    def details(self) -> list[str]:
        decoded, lines = self.decoded, [self.title]
        if self.kind == "tape":
            what = (decoded.spacecraft, decoded.format, decoded.tape.container, self.tag)
            lines += [", ".join(filter(None, what)), count_of(len(self.files), "file")]
        if self.kind == "record":
            lines.append(f"{self.size} at byte {decoded.tape.offset[self.indices[0]]:,}")
        else:
            lines.append(f"{count_of(len(self.indices), 'record')}, {self.size}")
        if self.span:
            lines += [f"From {format_time(self.span[0])}", f"To {format_time(self.span[1])} UTC"]
        if self.kind == "tape":
            lines += [*(f"{name}={value}" for name, value in decoded.options.items()), decoded.note]
        return lines
