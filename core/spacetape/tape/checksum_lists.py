"""Lists of checksums, as sha256sum, BSD, OpenSSL, BagIt, certutil and PowerShell write them."""

import csv
import hashlib
import re
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote

from spacetape.codecs.text import unicode_encoding
from spacetape.frozen import frozen_value
from spacetape.model.names import count_of
from spacetape.tape.sources import ByteRange

_LARGEST_LIST = 1 << 26
_LONGEST_LINE = 5000
_ALGORITHMS = {
    2 * hashlib.new(name, usedforsecurity=False).digest_size: name
    for name in ("md5", "sha1", "sha224", "sha256", "sha384", "sha512")
}
"""By the number of digits, since most lists do not say."""

_NAMED = r"(?:md5|sha2?-?\d{1,3})"
_SUM = r"(?P<sum>[0-9a-f]{32,128})"
_LINES = [
    re.compile(line, re.I)
    for line in (
        rf"{_NAMED} ?\((?P<path>.+)\) ?= ?{_SUM}",
        rf"\\?(?:{_NAMED}\s+)?{_SUM}\s+\*?(?P<path>.+)",
        rf"(?P<path>.*?[^\s:=])\s*[\s:=]\s*{_SUM}",
        rf"{_SUM}(?P<path>)",
    )
]
_IN_A_TABLE = re.compile(
    rf"""(?:^"?{_SUM}"? *(?P<after>[,;|\t])|(?P<before>[,;|\t]) *"?[0-9a-f]{{32}})""", re.I
)
_NO_PATH = re.compile(rf"{_NAMED}|[0-9a-f]{{32,}}|", re.I)
_ON_TWO_LINES = [
    # certutil, in several languages. Older ones put a space between bytes.
    (
        rf"^.*\b{_NAMED}\b.*? (?:of(?: file)?|von(?: der datei)?|de|di|van) (?P<path>.+?) ?:\n"
        r"\s*(?P<sum>(?:[0-9a-f]{2} ?){16,64})$"
    ),
    # PowerShell's Format-List, which wraps a long path onto indented lines.
    rf"^hash +: {_SUM}\n+path +: (?P<path>.+(?:\n {{4,}}\S.*)*)",
]
_PART_OF_A_SUM = re.compile(r"[0-9a-f]{16}", re.I)


class Entry(NamedTuple):
    """`path` is split into its folders and its name. It is empty if the sum stands alone."""

    path: tuple[str, ...]
    algorithm: str
    digest: str


@frozen_value
class ChecksumList:
    """`problem` ends a sentence that begins with the list's name, if any of it is unusable."""

    entries: tuple[Entry, ...] = ()
    problem: str = ""


def read_list(file: ByteRange) -> ChecksumList:
    """Titles, comments and signatures are passed over."""
    if file.size > _LARGEST_LIST:
        return ChecksumList(problem=f"has over {_LARGEST_LIST >> 20} MiB, and is not read")
    data = file.read(0, file.size)
    encoding = unicode_encoding(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    if not (text := text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a\0")).strip():
        return ChecksumList(problem="is empty, so it verifies nothing")
    entries, unclear = [], []
    for number, line in enumerate(_lines(text), 1):
        if line.startswith(("#", ";", "//")):
            continue
        if entry := _entry(line, is_bag="manifest-" in file.name.lower()):
            entries.append(entry)
        elif _PART_OF_A_SUM.search(line):
            unclear.append(number)
    problem = ""
    if not entries:
        problem = "is not understood, so it verifies nothing"
    elif unclear:
        more = f" and {count_of(len(unclear) - 1, 'more line')}" * (len(unclear) > 1)
        problem = f"is not understood in line {unclear[0]}{more}"
    return ChecksumList(tuple(entries), problem)


def _lines(text: str) -> Iterator[str]:
    """An entry of several lines is put on its first, so that lines keep their numbers."""

    def on_one_line(match: re.Match[str]) -> str:
        digest, path = match["sum"].replace(" ", ""), re.sub(r"\n +", "", match["path"])
        return f"{digest}  {path}" + "\n" * match[0].count("\n")

    text = "\n".join(line[:_LONGEST_LINE].rstrip() for line in text.splitlines())
    for pattern in _ON_TWO_LINES:
        text = re.sub(pattern, on_one_line, text, flags=re.I | re.M)
    return map(str.strip, text.split("\n"))


def _entry(line: str, *, is_bag: bool) -> Entry | None:
    if not _PART_OF_A_SUM.search(line):
        return None
    digest, path = _cells(line) or _words(line)
    # PowerShell's table cuts a long path short, and ends it with dots.
    if len(digest) not in _ALGORITHMS or path.endswith(("...", "…")):
        return None
    path = unquote(path) if is_bag and re.search("%(25|0A|0D)", path) else path
    parts = [part for part in re.split(r"[\\/]", path) if part not in ("", ".")]
    is_piped = parts in (["-"], ["stdin"])
    return Entry(() if is_piped else tuple(parts), _ALGORITHMS[len(digest)], digest.lower())


def _words(line: str) -> tuple[str, str]:
    """The sum and the path, or two empty texts."""
    match = next(filter(None, (pattern.fullmatch(line) for pattern in _LINES)), None)
    return (match["sum"], match["path"].strip('"')) if match else ("", "")


def _cells(line: str) -> tuple[str, str] | None:
    """The same, if it is a row of a table. Its columns may be any, in any order."""
    if not (match := _IN_A_TABLE.search(line)):
        return None
    (row,) = csv.reader([line], delimiter=match["after"] or match["before"], skipinitialspace=True)
    cells = [cell.strip().lstrip("*") for cell in row]
    digest = max((cell for cell in cells if re.fullmatch(_SUM, cell, re.I)), key=len, default="")
    texts = [cell for cell in cells if not _NO_PATH.fullmatch(cell)]
    return digest, max(
        texts, key=lambda text: bool(re.search(r"\w\.[a-z]", text, re.I)), default=""
    )
