"""What the values of fields show to be amiss: no number, a likely fill, a misread time."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.integers import packed_decimal
from spacetape.codecs.text import decode_text
from spacetape.decoding import Mask
from spacetape.formats.user.dating import POSSIBLE, plain_times
from spacetape.formats.user.fields import UserField
from spacetape.formats.user.layout import RecordType
from spacetape.formats.user.times import TimeSpec
from spacetape.model.columns import median, sorted_set
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.layout import Words
from spacetape.model.names import count_of, name_some
from spacetape.model.times import DAY_MS

_SAMPLED_VALUES = 1 << 14
_FAR, _APART = 10, 4
_FEWEST_OTHERS = 3
_HUGE = 1e30


def value_findings(
    kind: RecordType, raw: Words, passing: Mapping[str, Mask], times: FrameTimes
) -> list[Finding]:
    """For records with these words and `times`. Only the `passing` frames of a group count."""
    garbled, mixed = np.zeros(len(times), np.bool_), oddly_signed(kind, raw, passing)
    signed = np.any([np.zeros_like(garbled), *mixed.values()], axis=0)
    illegible, doubtful, fills = [], [], dict[str, list[tuple[str, int, int]]]()
    measured = {one.field.name for series in kind.series for one in series.fields}
    measured |= {one.field.name for table in kind.tables.values() for one in table}
    measured -= {*kind.when, *(name for group in kind.frames.values() for name in group.when)}
    for name, one in kind.fields.items():
        is_spelt = one.is_fortran or one.calibration.family == "decimal"
        may_be_fill = name in measured and _may_hide_fill(one)
        if not (is_spelt or may_be_fill):
            continue
        words, rows = _passing_words(raw[name], passing.get(one.group))
        if not len(rows):
            continue
        values = one.calibration.base.convert(words, one.field.bits)
        is_fill = one.calibration.is_fill(words, values)
        if is_spelt and (bad := _are_illegible(one, values) & ~is_fill).any():
            garbled[rows[bad.reshape(len(rows), -1).any(axis=1)]] = True
            illegible.append(name)
        if one.is_fortran and _blanks_matter(one, words, values):
            doubtful.append(name)
        for fill, found in _likely_fills(one, words, values, is_fill) if may_be_fill else ():
            first = int(rows[found.argmax() * len(rows) // found.size])
            fills.setdefault(fill, []).append((name, first, int(found.sum())))
    findings = [
        *_report(times, garbled, f"with no number in {' or '.join(illegible)}."),
        *_report(
            times, signed, f"with a sign, or none, unlike the others in {name_some(list(mixed))}."
        ),
        *(_fill_finding(times, fill, found) for fill, found in fills.items()),
    ]
    if doubtful:
        message = (
            f"Blanks within or after the numbers in {', '.join(doubtful)} are skipped; Fortran IV "
            'read them as zeros. Check the positions, then set blanks = "skip" or "zero".'
        )
        findings.append(Finding("assumption", message, times.tape.name))
    return findings


def oddly_signed(kind: RecordType, raw: Words, passing: Mapping[str, Mask]) -> dict[str, Mask]:
    """By packed field, the records that have a sign where most have none, or the reverse.

    A damaged last digit would pass for a sign, and a damaged sign for a digit.
    """
    found = {}
    for name, one in kind.fields.items():
        if one.calibration.family == "decimal":
            words, rows = _passing_words(raw[name], passing.get(one.group))
            values = one.calibration.base.convert(words, one.field.bits)
            legible = np.isfinite(values) & ~one.calibration.is_fill(words, values)
            signed = words & 15 > 9
            odd = legible & (signed != (2 * (signed & legible).sum() > legible.sum()))
            if odd.any():
                found[name] = np.isin(np.arange(len(raw[name])), rows[odd.nonzero()[0]])
    return found


def _passing_words(words: NDArray, passing: Mask | None) -> tuple[NDArray, NDArray]:
    """And the record of each."""
    if passing is None:
        return words, np.arange(len(words))
    return words[passing], np.nonzero(passing)[0]


def _report(times: FrameTimes, faulty: Mask, problem: str) -> list[Finding]:
    def message(run: slice) -> str:
        return f"{count_of(run.stop - run.start, 'logical record')} {problem}"

    return times.findings("data-quality", faulty, message)


def _are_illegible(one: UserField, values: NDArray) -> Mask:
    too_long = one.calibration.sentinel is not None and np.abs(values) >= 2.0**63
    return np.asarray(np.isnan(values) | too_long)


def _blanks_matter(one: UserField, words: NDArray, values: NDArray) -> bool:
    if (other := one.with_zero_blanks) is None:
        return False
    blanks = words == one.blank
    late = (blanks[..., 1:] & ~blanks[..., :-1]).any(axis=-1)
    return not np.array_equal(other.convert(words[late], 0), values[late], equal_nan=True)


def _may_hide_fill(one: UserField) -> bool:
    """`fill = []` says that the field has none."""
    is_settled = one.section.get("fill", float, str, list, default=None) == []
    return not (one.is_text or one.role or is_settled)


def _likely_fills(
    one: UserField, words: NDArray, values: NDArray, is_fill: Mask
) -> Iterator[tuple[str, Mask]]:
    """The lowest and the highest value, as `fill` takes it, if it recurs apart from the rest."""
    left_out = is_fill | ~np.isfinite(values) if values.dtype.kind == "f" else is_fill
    is_data = ~left_out if left_out.any() else None
    data = values.ravel() if is_data is None else values[is_data]
    if not len(data):
        return
    ends = sorted_set([data.min(), data.max()])
    seen = sorted_set(data[:: len(data) // _SAMPLED_VALUES | 1], ends)
    for end in ends:
        others = seen[seen != end].astype(np.float64)
        if not _stands_apart(float(end), others, looks_like_fill=True):
            continue
        found = values == end if is_data is None else (values == end) & is_data
        if np.count_nonzero(found) < 2:
            continue
        first = np.unravel_index(found.argmax(), found.shape)
        word = words[first][None]
        fill = _spelt(one, word, values[first][None])
        if _stands_apart(float(end), others, _looks_like_fill(one, fill, word)):
            yield fill, found


def _spelt(one: UserField, word: NDArray, value: NDArray) -> str:
    """In the fewest digits with which `fill` matches it."""
    number = (word if one.code else value).item()
    if isinstance(number, int) or (number % 1 == 0 and abs(number) < 2**24):
        return str(int(number))
    texts = (repr(float(f"{number:.{digits}g}")) for digits in range(1, 18))
    return next(
        (t for t in texts if replace(one.calibration, fills=(float(t),)).is_fill(word, value)[0]),
        repr(number),
    )


def _looks_like_fill(one: UserField, fill: str, word: NDArray) -> bool:
    """All nines, huge, or at the end of what a word of a byte or more can hold."""
    if re.fullmatch(r"-?9\.?9[9.]*(e.*)?", fill) or abs(float(fill)) >= _HUGE:
        return True
    width = one.field.bits
    limits = ((1 << width) - 1, (1 << width - 1) - 1, 1 << width - 1)
    return not one.field.type.digit_bits and width >= 8 and word.item() in limits


def _stands_apart(value: float, others: NDArray[np.float64], looks_like_fill: bool) -> bool:
    """From the other values of its field, which rise."""
    if len(others) < _FEWEST_OTHERS:
        near = len(others) and np.abs(others - value).min() <= _APART
        return looks_like_fill and not near
    with np.errstate(over="ignore"):
        gap, spacing = np.abs(others - value).min(), median(np.diff(others))
        is_far = gap > _FAR * (others[-1] - others[0])
    is_lone_negative = value < 0 <= others[0] and (looks_like_fill or value == -1)
    is_round = len(repr(value)) < 12 or looks_like_fill
    return bool(
        is_lone_negative or (is_far and is_round) or (looks_like_fill and gap > _APART * spacing)
    )


def _fill_finding(times: FrameTimes, fill: str, found: list[tuple[str, int, int]]) -> Finding:
    names, rows, counts = zip(*found, strict=True)
    message = (
        f"{fill} occurs {sum(counts):,} times in {', '.join(names)}, apart from all other values, "
        f"and is read as data. If it means no data, give the field fill = {fill}; if the field "
        "has no fill, give it fill = []."
    )
    return times.finding("data-quality", message, slice(min(rows), min(rows) + 1))


def no_time_fits(kind: RecordType, time: TimeSpec, raw: Words, origin: object) -> Exception:
    """The error for records, the first at `origin`, none of which has a possible time."""
    own = {name: kind.fields[name] for name in time.sources if name in kind.fields}
    seen = ", ".join(f"{name} = {_shown(one, raw[name])}" for name, one in own.items())
    return time.section.error(
        "",
        f"the time fits no record. The first, in {origin}, has {seen or 'no field of its own'}. "
        + _time_remedy(time, own, raw),
    )


def _shown(one: UserField, words: NDArray) -> str:
    value = one.field.convert(words[:1]).flat[0]
    if one.is_text or (one.is_fortran and np.isnan(float(value))):
        return repr(str(decode_text(words[:1], one.calibration.code).flat[0]).strip())
    return f"{value:.12g}"


def _time_remedy(time: TimeSpec, own: Mapping[str, UserField], raw: Words) -> str:
    """Names a reading under which the times would be possible, if there is one."""
    keys = {str(source): key for key, source in time.start.items() if source in own}
    columns = np.broadcast_arrays(
        *(time.numbers(n, one, raw[n]).reshape(len(raw[n]), -1) for n, one in own.items())
    )
    values = {name: v.astype(np.float64).ravel() for name, v in zip(own, columns, strict=True)}
    for name, key in keys.items():
        if own[name].is_text and not np.isfinite(values[name]).any():
            like = "1979-07-06T00:00:42.687 or 1979-187T00:00" if key == "iso" else "17:48:05"
            return f"{name} must read like {like}. Check its place, and the text code."
        size = {"millisecond": 1, "second": 1000}.get(key, 0)
        is_largest = not time.start.keys() & {"hour", "minute", "hhmm"}
        if is_largest and DAY_MS <= np.median(values[name]) * size < 366 * DAY_MS:
            scale = ", and that field scale = 1000" * (size > 1)
            return (
                f"{name} is more than a day, but may count from New Year. If so, give "
                f'millisecond_of_year = "{name}" in place of {key} and the day{scale}.'
            )
    packed = {}
    for name, key in keys.items():
        one, is_count = own[name], key.startswith(("milli", "tenths"))
        if one.field.type.name == "unsigned" and one.field.bits % 4 == 0 and not is_count:
            digits = packed_decimal(raw[name].reshape(len(raw[name]), -1), one.field.bits)
            digits = np.broadcast_to(digits, columns[0].shape).ravel()
            if 2 * np.isfinite(digits).sum() > len(digits):
                packed[name] = digits
    if packed:
        times = plain_times(time, values | packed)
        if 2 * ((times >= POSSIBLE[0]) & (times < POSSIBLE[1])).sum() > len(times):
            return f'It would fit with type = "packed-decimal" for {" and ".join(packed)}.'
    return (
        "Check their positions and types, the text code, and whether positions count from 0 or 1."
    )
