"""The first lines of a layout, from what can be seen in a tape's data."""

import re
from collections.abc import Sequence

import numpy as np

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import CODES
from spacetape.formats.user.blocks import character_bits_of, data_blocks, sample_bytes
from spacetape.formats.user.layout import VERSION
from spacetape.formats.user.lines import LINES
from spacetape.model.names import count_of
from spacetape.model.tape import Tape
from spacetape.tape import cut_records, deblock, find_variable_blocks, read_labels

_SAMPLE_BYTES = 1 << 16
_SAMPLE_BLOCKS = 64
_SHORTEST, _LONGEST = 8, 8192
_MOST_SPARE = 16
_MOSTLY, _NEARLY_ALL = 0.8, 0.99

_REST = """
[fields]  # a line for each row of the catalog; or select bytes and add them
# day = {{ at = "1-3", type = "{type}", description = "Day of the year" }}

# [time]  # with the names of fields
# year = "year"
# day_of_year = "day"
# millisecond = "ms"
# duration = "1min"

# [series]
# protons = {{ counts = "p1", live_time = 60 }}
"""


_COLUMNS = """
[fields]  # by their column between blanks, or by their place: at = "25-34"
# stamp = { column = 1, type = "ascii" }
# flux = { column = 2 }

# [time]  # with the names of fields
# iso = "stamp"
# duration = "1min"

# [series]
# flux = { rate = "flux" }
"""


def first_draft(tape: Tape) -> str:
    """A layout that cuts the tape into records, with the rest in comments."""
    sample = sample_bytes(tape)[: 8 * _SAMPLE_BYTES]
    name = re.sub("[^a-z0-9]+", "-", tape.name.partition(".")[0].lower()).strip("-")[:40]
    heading = [f"version = {VERSION}", f'name = "{name or "my"}-layout"', ""]
    if lines := _lines(tape, sample):
        return "\n".join([*heading, "[blocks]  # guessed from the data", *lines]) + "\n" + _COLUMNS
    blocks = _variable_blocks(tape)
    # ASCII digits and blanks have the top bits of bare characters.
    in_ascii = _likely_code(sample, ("ascii",))[1] > _MOSTLY
    characters = not blocks and not in_ascii and character_bits_of(sample) == 6
    code, share = _likely_code(sample, ("bcd",) if characters else ("ebcdic", "ascii"))
    is_text = share > _MOSTLY
    blocks = blocks or _labelled_blocks(tape) or _fixed_blocks(tape)
    lines = [
        *heading,
        "[blocks]  # guessed from the data: check them against the catalog",
        *blocks,
        *['storage = "characters"  # 6 bits in each stored byte'] * characters,
        "",
        "[positions]",
        f'unit = "{"character" if characters else "byte"}"',
        "first = 1",
        f'code = "{code}"  # {share:.0%} of the data reads as digits and blanks',
    ]
    return "\n".join(lines) + "\n" + _REST.format(type="I3" if is_text else "unsigned")


def _lines(tape: Tape, sample: bytes) -> list[str]:
    """For a file of ASCII text that has line ends."""
    printable = len(sample) - len(re.findall(rb"[^ -~\t\r\n]", sample))
    ends = len(re.findall(rb"\r\n?|\n", sample))
    if tape.container != "flat" or ends < 2 or printable < _NEARLY_ALL * len(sample):
        return []
    return [f'format = "{LINES}"', *['comment = "#"'] * bool(re.search(rb"(?m)^#", sample))]


def _likely_code(sample: bytes, codes: Sequence[str]) -> tuple[str, float]:
    """The code in which most reads as text, and the share that could be Fortran numbers."""
    counts = np.bincount(np.frombuffer(sample, np.uint8), minlength=256)

    def share(code: str, letters: str) -> float:
        known = [character in f"0123456789 .+-E{letters}" for character in CODES[code]]
        return counts[known].sum() / max(len(sample), 1)

    code = max(codes, key=lambda code: share(code, "ABCDFGHIJKLMNOPQRSTUVWXYZ"))
    return code, share(code, "")


def _variable_blocks(tape: Tape) -> list[str]:
    framed = cut_records(tape, find_variable_blocks) if tape.container == "flat" else tape
    if framed is None:
        return []
    blocks = data_blocks(framed)[:_SAMPLE_BLOCKS]
    for format in ("VB", "DB"):
        found = deblock(framed, format, blocks=blocks)
        if len(found) and 4 * len(found.faulty_blocks) <= len(blocks):
            usual = count_of(int(np.bincount(found.length).argmax()), "byte")
            spanned = "S" * bool(found.segments.code.any())
            return [f'format = "{format}{spanned}"  # has descriptors; most records have {usual}']
    return []


def _labelled_blocks(tape: Tape) -> list[str]:
    label = next(iter(read_labels(tape).data_sets), None)
    if label and label.record_format.startswith("F") and label.record_length:
        return [f"record_length = {label.record_length}  # as the tape's label says"]
    return []


def _fixed_blocks(tape: Tape) -> list[str]:
    if not len(blocks := data_blocks(tape)):
        return []
    if tape.container == "flat":
        if length := flat_record_length(tape):
            return [f"record_length = {length}  # the file has no framing, but repeats like this"]
        return ["record_length = 80  # the file has no framing, and shows no pattern"]
    size = int(np.bincount(tape.length[blocks], tape.length[blocks]).argmax())
    usual = blocks[tape.length[blocks] == size]
    rows = tape.gather(tape.position[usual[: max(_SAMPLE_BYTES // max(size, 1), 3)]], size)
    said = f"# {len(usual):,} of {count_of(len(blocks), 'block')} have a length of {size:,}"
    if not (length := likely_period(rows, flat=False)):
        return [said, "# No pattern repeats within them, so each is taken as one record."]
    spare = [f"spare = {size % length}  # or header, if they come first"] * (size % length > 0)
    return [said, f"record_length = {length}  # {size // length} in a block", *spare]


def flat_record_length(tape: Tape) -> int:
    """The distance at which the first data of a tape without framing repeat, or else 0."""
    if not len(blocks := data_blocks(tape)):
        return 0
    data = next(tape.contents(tape.records_of(int(tape.file[blocks[0]]))))[:_SAMPLE_BYTES]
    return likely_period(np.frombuffer(data, np.uint8)[None], flat=True)


def likely_period(rows: Bytes, *, flat: bool) -> int:
    """The distance at which the bytes of these blocks repeat, or 0 if none stands out."""
    size = rows.shape[1]
    lags = [
        lag
        for lag in range(_SHORTEST, min(size // 2, _LONGEST) + 1)
        if flat or size % lag <= min(_MOST_SPARE, lag // 4)
    ]
    if not lags:
        return 0

    def alike(lag: int) -> float:
        return np.count_nonzero(rows[:, lag:] == rows[:, :-lag]) / rows[:, lag:].size

    scores = {lag: alike(lag) for lag in lags}
    best = max(scores.values())
    noise = 3 * np.sqrt(2 * best * (1 - best) / rows.size)
    by_chance = np.median([alike(lag) for lag in range(1, min(size // 2, 32))])
    # If a block is one record, it is more like the next block than like any shift of itself.
    next_block = (rows[1:] == rows[:-1]).mean() if len(rows) > 1 else 0
    if best <= by_chance + noise or next_block > best + noise + size % max(lags) / size:
        return 0
    peak = max(scores, key=scores.__getitem__)
    return min(lag for lag in lags if peak % lag == 0 and scores[lag] >= best - noise)
