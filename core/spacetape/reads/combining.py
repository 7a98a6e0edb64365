"""One image from several reads of a reel, with the reason for each of its records."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations, takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spacetape.io import replacing, write_chunks
from spacetape.model.columns import Integers
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import count_of, number_runs
from spacetape.model.progress import checkpoint
from spacetape.reads.comparing import Alignment, Place, records_text
from spacetape.reads.items import ABSENT
from spacetape.reads.read import Grade, labelled
from spacetape.tape import BadRecord, image_chunks

_SHORTEST_BLOCK = 18
"""Bytes. Drives take anything shorter for noise."""
_FRAMING_BYTES = 16
_LEAST_SHARED = 0.1
_SAMPLED_PAIRS = 32


class Reason(IntEnum):
    """Why a record was taken as it was."""

    AGREED = 0
    SOUND = 1
    MAJORITY = 2
    RESTORED = 3
    DAMAGED = 4
    DISPUTED = 5
    UNPLACED = 6
    UNCONFIRMED = 7
    UNFINISHED = 8
    OUTVOTED = 9
    FRAGMENT = 10
    NOISE = 11

    @property
    def is_in_doubt(self) -> bool:
        return Reason.DAMAGED <= self < Reason.OUTVOTED

    @property
    def is_left_out(self) -> bool:
        return self >= Reason.OUTVOTED


_WORDS = {
    Reason.AGREED: "the reads agree",
    Reason.SOUND: "damaged in another read",
    Reason.MAJORITY: "most reads agree",
    Reason.RESTORED: "lost in another read",
    Reason.DAMAGED: "in doubt: no read has it sound",
    Reason.DISPUTED: "in doubt: sound reads differ",
    Reason.UNPLACED: "in doubt: the reads do not settle its place",
    Reason.UNCONFIRMED: "in doubt: it may be one too many",
    Reason.UNFINISHED: "in doubt: its file breaks off here, and no read goes on",
    Reason.OUTVOTED: "left out: most reads lack it",
    Reason.FRAGMENT: "left out: a piece of a record that another read has whole",
    Reason.NOISE: "left out: damaged, and too short to be a record",
}


@dataclass(frozen=True)
class Choice:
    """A run of records, or of tape marks, that were taken from one read for one reason."""

    source: Place
    reason: Reason
    count: int
    file: int
    record: int
    """With `file`, where the run begins in the combined image, or would have."""

    @property
    def row(self) -> tuple[str, ...]:
        """Its place in the image, its source and its reason."""
        if not self.source.records:
            place = count_of(self.count, "tape mark")
        elif self.reason.is_left_out:
            place = count_of(self.count, "record")
        else:
            place = records_text(self.file, self.record, self.count)
        return place, f"{self.source.read.name}, {self.source}", _WORDS[self.reason]


class Combination:
    """The best copy of each record.

    Raises:
        SpacetapeError: If the reads are not of one reel.
    """

    def __init__(self, alignment: Alignment) -> None:
        _check_same_reel(alignment)
        self.alignment = alignment = _with_rivals_apart(alignment)
        self._read, self._reason = _vote(alignment)
        self._item = alignment.item[np.arange(len(self._read)), self._read]
        self._key, self._length = (
            alignment.items.key[self._item],
            alignment.items.length[self._item],
        )
        self._is_lone = ~alignment.is_held.all(axis=1) & ~alignment.is_mark
        self._judge_fragments()
        self._judge_noise()
        self._judge_repeats()
        self._judge_moved()
        self._judge_order()
        self._judge_marks()
        self._judge_endings()

    def _rule(self, rows: slice | NDArray, reason: Reason) -> None:
        """The graver reason holds."""
        self._reason[rows] = np.maximum(self._reason[rows], reason)

    def _judge_fragments(self) -> None:
        """A record that broke in pieces has one partner, which holds the bytes of all."""
        both, items = self.alignment, self.alignment.items
        for run in both.runs(self._is_lone & (self._reason == Reason.DAMAGED), self._read):
            rows = slice(run.start, run.stop)
            for beside in {run.start - 1, run.stop} - {-1, len(self._read)}:
                own = both.item[beside, self._read[run.start]]
                room = self._length[beside] - items.length[own]
                if own == ABSENT or self._length[rows].sum() > room + _FRAMING_BYTES * (room > 0):
                    continue
                whole = items.data(self._item[beside])
                if all(_is_piece(items.data(piece), whole) for piece in self._item[rows]):
                    self._rule(rows, Reason.FRAGMENT)

    def _judge_noise(self) -> None:
        """A lone record may be noise if it is shorter than any that all the reads have."""
        usual = self._length[~self._is_lone & ~self.alignment.is_mark]
        is_short = self._is_lone & (self._length < usual.min(initial=self._length.max()))
        is_tiny, is_damaged = self._length < _SHORTEST_BLOCK, self._reason == Reason.DAMAGED
        is_outvoted = self.alignment.is_held.mean(axis=1) < 0.5
        self._rule(is_short & is_tiny, Reason.UNCONFIRMED)
        self._rule(is_short & (is_tiny | is_damaged) & is_outvoted, Reason.OUTVOTED)
        self._rule(is_short & is_tiny & is_damaged, Reason.NOISE)

    def _judge_repeats(self) -> None:
        """A drive that tries again may give a record twice, and in fill only the count tells."""
        both = self.alignment
        starts = np.flatnonzero(np.append(True, self._key[1:] != self._key[:-1]))
        size = np.diff(starts, append=len(self._key))
        counts = np.add.reduceat(both.is_held.astype(np.int64), starts)
        is_disputed = ((counts > 0) & (counts < size[:, None])).any(axis=1) & ~both.is_mark[starts]
        for at in np.flatnonzero(is_disputed).tolist():
            votes = np.bincount(counts[at][counts[at] > 0])
            rows = np.arange(starts[at], starts[at] + size[at])
            rows = rows[np.argsort(-both.is_held[rows].sum(axis=1), kind="stable")]
            if 2 * votes.max() > votes.sum():
                self._rule(rows[votes.argmax() :], Reason.OUTVOTED)
            elif votes[1]:
                self._rule(rows[1:], Reason.UNCONFIRMED)
            else:
                self._rule(rows[counts[at].max() :], Reason.UNCONFIRMED)

    def _judge_moved(self) -> None:
        """A record that each read has once, but in different places, would be written twice."""
        both = self.alignment
        rows = np.flatnonzero(self._is_lone & (self._reason < Reason.OUTVOTED))
        keys, inverse, times = np.unique(self._key[rows], return_inverse=True, return_counts=True)
        is_moved = times > 1
        for key in both.key.T if is_moved.any() else ():
            found = np.searchsorted(keys, key[np.isin(key, keys)])
            is_moved &= np.bincount(found, minlength=len(keys)) <= 1
        rows, kinds = rows[is_moved[inverse]], inverse[is_moved[inverse]]
        votes = both.is_held[rows].sum(axis=1)
        total = np.bincount(kinds, votes)[kinds]
        is_settled = np.bincount(kinds, 2 * votes > total)[kinds] > 0
        self._rule(rows[~is_settled], Reason.UNPLACED)
        self._rule(rows[is_settled & (2 * votes < total)], Reason.OUTVOTED)

    def _judge_order(self) -> None:
        """Where no read has both of two neighbours, nothing says which of them comes first."""
        both = self.alignment
        is_kept = (self._reason < Reason.OUTVOTED) & ~(both.is_mark & self._is_mark_outvoted)
        rows = np.flatnonzero(is_kept)
        held = both.is_held[rows]
        stretch = np.append(0, np.cumsum((held[1:] != held[:-1]).any(axis=1)))
        seams = np.flatnonzero(~(held[1:] & held[:-1]).any(axis=1))
        unplaced = np.isin(stretch, stretch[np.append(seams, seams + 1)])
        self._rule(rows[unplaced & ~both.is_mark[rows]], Reason.UNPLACED)

    @property
    def _is_mark_outvoted(self) -> NDArray[np.bool_]:
        return self.alignment.denies_mark.sum(axis=1) > self.alignment.is_held.sum(axis=1)

    def _judge_marks(self) -> None:
        both = self.alignment
        against, votes = both.denies_mark.sum(axis=1), both.is_held.sum(axis=1)
        cases = [against == 0, against < votes, against == votes]
        reasons = [Reason.AGREED, Reason.MAJORITY, Reason.UNCONFIRMED]
        self._reason[both.is_mark] = np.select(cases, reasons, Reason.OUTVOTED)[both.is_mark]

    def _judge_endings(self) -> None:
        """A file is whole only if some read has its last record, and does not break off there."""
        both = self.alignment
        kept = np.flatnonzero(self._reason < Reason.OUTVOTED)
        is_mark = both.is_mark[kept]
        last = kept[~is_mark & np.append(is_mark[1:], True)]
        last = last[self._reason[last] < Reason.DAMAGED]
        is_whole = np.zeros(len(last), np.bool_)
        for read, item in zip(both.reads, both.item[last].T, strict=True):
            is_held = item != ABSENT
            is_whole[is_held] |= ~read.breaks_off[both.items.index[item[is_held]]]
        self._rule(last[~is_whole], Reason.UNFINISHED)

    def choices(self) -> Iterator[Choice]:
        """Every run, in the order of the reel. Tape marks come only if the reads differ on them."""
        both, file, record = self.alignment, 1, 1
        for rows in both.runs(np.ones(len(self._read), np.bool_), self._read, self._reason):
            reason, is_mark = Reason(self._reason[rows.start]), both.is_mark[rows.start]
            source = both.place(int(self._read[rows.start]), rows)
            if source and (reason or not is_mark):
                yield Choice(source, reason, len(rows), file, record)
            if not reason.is_left_out:
                file, record = (file + (record > 1), 1) if is_mark else (file, record + len(rows))

    def notable_choices(self) -> list[Choice]:
        """Those on which the reads did not agree, with the ones in doubt first."""
        notable = (choice for choice in self.choices() if choice.reason)
        return sorted(notable, key=lambda choice: not choice.reason.is_in_doubt)

    @property
    def sources(self) -> list[int]:
        """How many records were taken from each read."""
        is_taken = ~self.alignment.is_mark & (self._reason < Reason.OUTVOTED)
        return np.bincount(self._read[is_taken], minlength=len(self.alignment.reads)).tolist()

    @property
    def doubts(self) -> int:
        """How many records are flagged."""
        is_in_doubt = np.isin(self._reason, [reason for reason in Reason if reason.is_in_doubt])
        return int((is_in_doubt & ~self.alignment.is_mark).sum())

    @property
    def summary(self) -> str:
        """Such as `8 records: 6 from a.tap, 2 from b.tap. None is in doubt.`"""
        sources = zip(self.sources, self.alignment.reads, strict=True)
        taken = ", ".join(f"{count:,} from {read.name}" for count, read in sources)
        doubts = f"{self.doubts:,} flagged as in doubt." if self.doubts else "None is in doubt."
        total = count_of(sum(self.sources), "record")
        return labelled(f"{total}: {taken}. {doubts}", self.alignment.reads)

    def warnings(self) -> Iterator[str]:
        """What may be wrong with the image, though no flag in it can say so."""
        both = self.alignment
        if marks := int((both.is_mark & (self._reason == Reason.UNCONFIRMED)).sum()):
            yield f"The reads disagree on {count_of(marks, 'tape mark')}, which the image keeps."
        if unlike := self._count_unlike():
            yield (
                f"In {count_of(unlike, 'place')}, a damaged record is nothing like the sound one "
                "that replaces it. Compare the reads, in case it was a record of its own."
            )
        if not any(read.is_cut for read in both.reads):
            yield "No read has framing, so the image's records are only pieces of the bytes."
        if all(read.incomplete for read in both.reads):
            held = {number for read in both.reads for number in read.tape.file_numbers}
            is_numbered = all(read.tape.disk_files for read in both.reads)
            if is_numbered and (missing := sorted(set(range(1, max(held))) - held)):
                yield f"No read has file {number_runs(missing)}, and an image cannot say so."
            else:
                yield "Every read is incomplete, so the image may be, and cannot say so."

    def _count_unlike(self) -> int:
        """The mended records of which no other read has even a similar copy."""
        both, count = self.alignment, 0
        is_alone = (both.key == self._key[:, None]).sum(axis=1) == 1
        for row in np.flatnonzero(is_alone & (self._reason == Reason.SOUND)).tolist():
            checkpoint("Comparing the reads", row, len(is_alone))
            copies = both.item[row, both.is_held[row]]
            count += both.items.are_alike(self._item[[row]], copies).sum() == 1
        return count

    def write(self, target: Path, overwrite: bool = False, inputs: Iterable[Path] = ()) -> None:
        """As a SIMH image, in which each record that is in doubt has the error flag."""
        both = self.alignment
        marks = int((both.is_mark & (self._reason < Reason.OUTVOTED)).sum())
        last = max([2, *(read.tape.marks[-1] for read in both.reads if read.knows_marks)])
        records = self._records()
        files = (takewhile(bool, records) for _ in range(marks + 1))
        inputs = [*inputs, *(path for read in both.reads for path in read.tape.paths)]
        with replacing(target, inputs=inputs, overwrite=overwrite) as temporary:
            write_chunks(temporary, image_chunks(files, "simh", last))

    def _records(self) -> Iterator[bytes]:
        """An empty one stands for a tape mark."""
        both = self.alignment
        for rows in both.runs(self._reason < Reason.OUTVOTED, self._read, self._reason):
            if both.is_mark[rows.start]:
                yield from [b""] * len(rows)
                continue
            tape = both.reads[self._read[rows.start]].tape
            first = int(both.items.index[self._item[rows.start]])
            kind = BadRecord if Reason(self._reason[rows.start]).is_in_doubt else bytes
            for indices, records in tape.batches(range(first, first + len(rows))):
                checkpoint("Writing the image", rows.start + indices.start - first, len(self._read))
                yield from map(kind, filter(None, records))


def _vote(both: Alignment) -> tuple[Integers, Integers]:
    """The read from which each row is taken, and the `Reason`. Damaged copies only break ties."""
    best = both.grade.min(axis=1)
    is_best, reads = both.grade == best[:, None], len(both.reads)
    support = np.zeros_like(both.key)
    for key, counts, held in zip(both.key.T, is_best.T, both.is_held.T, strict=True):
        support += (both.key == key[:, None]) * (counts * (reads + 1) + held)[:, None] * is_best
    leads = support == support.max(axis=1, keepdims=True)
    read = np.where(leads, both.items.length[both.item], -1).argmax(axis=1)
    differs = (both.key != both.key[np.arange(len(read)), read, None]) & both.is_held
    is_unanimous = both.is_held.all(axis=1) & ~differs.any(axis=1)
    cases = {
        Reason.DAMAGED: (best == Grade.FLAGGED) | ((best == Grade.SUSPECT) & ~is_unanimous),
        Reason.DISPUTED: (differs & leads).any(axis=1),
        Reason.MAJORITY: (differs & is_best).any(axis=1),
        Reason.SOUND: (both.is_held & ~is_best).any(axis=1),
        Reason.RESTORED: ~is_unanimous,
    }
    return read, np.select(list(cases.values()), list(cases), Reason.AGREED)


def _with_rivals_apart(both: Alignment) -> Alignment:
    """Disputed copies that are unlike may be two records, each lost once, so both are kept."""
    read, reason = _vote(both)
    disputed, item = np.flatnonzero(reason == Reason.DISPUTED), both.item.copy()
    is_rival = np.zeros((len(disputed), len(both.reads)), np.bool_)
    for at, row in enumerate(disputed.tolist()):
        checkpoint("Comparing the reads", at, len(disputed))
        is_sound = both.grade[row] == Grade.SOUND
        is_rival[at, is_sound] = ~both.items.are_alike(item[row, [read[row]]], item[row, is_sound])
    rows, is_rival = disputed[is_rival.any(axis=1)], is_rival[is_rival.any(axis=1)]
    item[rows] = np.where(is_rival, ABSENT, item[rows])
    rivals = np.where(is_rival, both.item[rows], ABSENT)
    return Alignment(both.items, np.insert(item, rows + 1, rivals, axis=0))


def _is_piece(piece: bytes, whole: bytes) -> bool:
    """Whether its start, its middle or its end is found in the whole."""
    last = max(len(piece) - _FRAMING_BYTES, 0)
    return any(piece[at : at + _FRAMING_BYTES] in whole for at in (0, last // 2, last))


def _check_same_reel(both: Alignment) -> None:
    """Each read must agree with another in more records than it contradicts. Fill counts once."""
    for one, other in combinations(both.reads, 2):
        files = ({path.resolve() for path in read.tape.paths} for read in (one, other))
        if one.tape.name == other.tape.name and set.intersection(*files):
            raise SpacetapeError(f"{other.name} is given twice, but a read has one vote. Drop one.")
    kin = [{read} for read in range(len(both.reads))]
    for first, second in combinations(range(len(kin)), 2):
        checkpoint("Comparing the reads", first, len(kin))
        if _agree(both, [first, second]):
            joined = kin[first] | kin[second]
            kin = [joined if read in joined else own for read, own in enumerate(kin)]
    if strangers := [read for at, read in enumerate(both.reads) if at not in kin[0]]:
        raise SpacetapeError(
            f"{both.reads[0].name} and {strangers[0].name} have too few records in common to be "
            "reads of one reel, so nothing is combined. Compare them to see how they differ."
        )


def _agree(both: Alignment, pair: Sequence[int]) -> bool:
    item = both.item[~both.is_mark][:, pair]
    key, grade, is_paired = both.items.key[item], both.items.grade[item], (item != ABSENT).all(1)
    is_equal = is_paired & (key[:, 0] == key[:, 1])
    damaged = item[is_paired & ~is_equal & grade.any(axis=1)]
    step = len(damaged) // _SAMPLED_PAIRS + 1
    alike = sum(both.items.are_alike(copies[:1], copies[1:]).item() for copies in damaged[::step])
    shared = len(np.unique(key[is_equal, 0])) + alike * step
    sound = (grade == Grade.SOUND) & ~is_equal[:, None]
    stretch = np.cumsum(is_equal)
    contradicted = np.minimum(*(np.bincount(stretch, own) for own in sound.T)).sum()
    distinct = min(len(np.unique(both.items.key[own[own != ABSENT]])) for own in item.T)
    return shared >= max(contradicted, _LEAST_SHARED * distinct, 1)
