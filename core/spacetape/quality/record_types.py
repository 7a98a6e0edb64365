"""Types of record that have times of their own, and so their own overlaps, reversals and gaps.

Only a user's layout has several. All the records of any other format are of the one type "".
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import TAPE_STEP
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.quality.coverage import Places, Runs, gap_findings, reversal_findings
from spacetape.quality.merging import Merger
from spacetape.quality.overlaps import Overlaps
from spacetape.quality.shares import time_within


class RecordTypes:
    """Those of some tapes. `groups` says which of a type's runs belong to one copy."""

    def __init__(
        self, tapes: Sequence[DecodedTape], groups: Callable[[Runs], NDArray], policy: str
    ) -> None:
        self.places = Places(tapes)
        self._type_of = {item: name for tape in tapes for item, name in tape.type_of.items()}
        names = [*self._type_of.values(), *(name for tape in tapes for name in tape.run_counts)]
        self._runs = {name: _runs(tapes, name) for name in dict.fromkeys(names or [""])}
        self._mergers = {
            name: Merger(Overlaps(runs, groups(runs), self.places), policy)
            for name, runs in self._runs.items()
        }

    def merger(self, folder: str, name: str) -> Merger:
        """For one of the `series` or `tables`."""
        return self._mergers[self._type_of.get(f"{folder}/{name}", "")]

    def overlaps(self) -> list[Finding]:
        """Ask for these last, since merging tallies how the copies compare."""
        return self._named({name: one.agreement.findings() for name, one in self._mergers.items()})

    def reversals(self) -> list[Finding]:
        """Where the time of a type steps back."""
        runs = self._runs.items()
        return self._named({name: reversal_findings(own, self.places) for name, own in runs})

    def gaps(self) -> list[Finding]:
        """Types that take turns cover the time together. One that runs beside another does not."""
        found: dict[Finding, list[str]] = defaultdict(list)
        for name, own in self._runs.items():
            in_turn = [
                runs for runs in self._runs.values() if runs is own or not _beside(own, runs)
            ]
            for gap in gap_findings(np.concatenate(in_turn), self.places) if len(own) else ():
                found[gap] += [name] * (len(in_turn) < len(self._runs))
        return [_of_types(gap, names) for gap, names in found.items()]

    def _named(self, by_type: dict[str, list[Finding]]) -> list[Finding]:
        return [_of_types(one, [name]) for name, findings in by_type.items() for one in findings]


def _runs(tapes: Sequence[DecodedTape], record_type: str) -> Runs:
    """With the addresses that they have among all the tapes."""
    parts = [tape.runs_of(record_type) for tape in tapes]
    runs = np.concatenate(parts)
    shifts = np.repeat(np.arange(len(tapes)) * TAPE_STEP, list(map(len, parts)))
    runs["first_address"] += shifts
    runs["last_address"] += shifts
    return runs


def _beside(runs: Runs, others: Runs) -> bool:
    """Whether most of the time of one type is also that of the other."""
    one, other = (np.column_stack([some["start"], some["stop"]]) for some in (runs, others))
    times = time_within(one), time_within(other)
    return 2 * (sum(times) - time_within(one, other)) > min(times)


def _of_types(finding: Finding, names: Iterable[str]) -> Finding:
    listed = " and ".join(filter(None, names))
    message = f"Among the records of type {listed}: {finding.message}"
    return replace(finding, message=message) if listed else finding
