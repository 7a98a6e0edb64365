"""What the names of files say: which belong to one tape, in what order, and which to skip."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, count
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_PACKED = r"(?:\.(?:gz|bz2|xz|zip))*"
_NSSDC = re.compile(rf"(?:(.*)[_.-])?f(\d{{1,9}})(?:\.phys(?:\.\d+)?|\.dat)?{_PACKED}", re.I | re.S)
_RUN_TOGETHER = re.compile(rf"(d[a-z]\d{{6}})(\d{{5}})\.dat{_PACKED}", re.I)
_ALGORITHM = r"(?:md5|sha-?(?:1|224|256|384|512))"
_CHECKSUMS = re.compile(
    rf"(?!\._)(?:(?P<subject>.+)\.|.*[_ -])?"
    rf"(?:{_ALGORITHM}(?:sums?)?|(?:{_ALGORITHM})?(?:checksums?|hashes)|shasums?)(?:\.(?:txt|csv|tab|lst))?",
    re.I | re.S,
)
_ARCHIVE = re.compile(rf"(.+)\.(?:tar|tgz|tbz2?|txz|zip){_PACKED}", re.I | re.S)
_SIDE_SUFFIXES = (
    "xml|html?|pdf|txt|indx|att|md|rst|log|ini|ya?ml|py|sh|ipynb|docx?|xlsx?|sig|sign|gpg"
    "|json|csv|tsv|toml|png|jpe?g|gif|tiff?|svg|lblx?|cdf|spacetape"
)
_SIDE_FILE = re.compile(
    r"\..*|.*~|thumbs\.db|readme|licen[cs]e|(?:sha\d+|md5)sums?(?:\.asc)?"
    rf"|.*\.(?:{_SIDE_SUFFIXES}){_PACKED}",
    re.I | re.S,
)


class TapeFile(NamedTuple):
    """The parts of a name such as `dr003018_f00001.phys.1` or `DR00090100001.dat`."""

    stem: str
    number: int


def tape_file(name: str) -> TapeFile | None:
    match = _NSSDC.fullmatch(name) or _RUN_TOGETHER.fullmatch(name)
    return TapeFile(match[1] or "", int(match[2])) if match else None


def is_side_file(name: str) -> bool:
    return _SIDE_FILE.fullmatch(name) is not None or is_checksum_list(name)


def is_side_folder(name: str) -> bool:
    return name.startswith(".") or name in ("__MACOSX", "__pycache__")


def is_checksum_list(name: str) -> bool:
    return _CHECKSUMS.fullmatch(name) is not None


def checked_name(list_name: str) -> str:
    """The NAME of a list called `NAME.sha1`. Empty for any other list."""
    match = _CHECKSUMS.fullmatch(list_name)
    return (match and match["subject"]) or ""


def archive_stem(name: str) -> str:
    """The NAME of `NAME.tar` or `NAME.zip`. Empty for any other file, and for a file of a tape."""
    match = _ARCHIVE.fullmatch(name)
    return match[1] if match and not tape_file(name) else ""


def folded(name: str) -> str:
    """The same for names that differ only in case, or in how their accents are composed."""
    return unicodedata.normalize("NFC", name).casefold()


def without_packing(name: str) -> str:
    return re.sub(rf"{_PACKED}$", "", name, count=1, flags=re.I)


def printable(name: str) -> str:
    """Bytes that are not UTF-8 reach us as surrogates, which could not be printed or stored."""
    return "".join(c if unicodedata.category(c) not in ("Cs", "Cc") else "\ufffd" for c in name)


def natural_order(name: str) -> list[tuple[str, int]]:
    """Sorts `tape9` before `tape10`."""
    return [
        (text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,18})", folded(name))
    ]


def distinct_names(tapes: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """A name of its own for each tape, which is given by its name and the folders above it.

    Tapes of one name get as many folders as tell them apart, or failing that a number.
    """
    homes: defaultdict[str, set[tuple[str, ...]]] = defaultdict(set)
    for name, folders in tapes:
        homes[name].add(_home(name, folders))
    depths = {
        name: next(n for n in count() if len({_last(home, n) for home in own}) == len(own))
        for name, own in homes.items()
    }
    names: dict[str, None] = {}
    for name, folders in tapes:
        wish = printable("/".join((*_last(_home(name, folders), depths[name]), name)))
        numbered = chain([wish], (f"{wish} ({copy})" for copy in count(2)))
        names[next(one for one in numbered if one not in names)] = None
    return list(names)


def _home(name: str, folders: Sequence[str]) -> tuple[str, ...]:
    """A folder that is named for its tape would only repeat the name."""
    is_own = bool(folders) and folded(folders[-1]) == folded(name)
    return tuple(folders[:-1] if is_own else folders)


def _last(folders: tuple[str, ...], depth: int) -> tuple[str, ...]:
    return folders[-depth:] if depth else ()


def in_tape_order(files: Sequence[T], name: Callable[[T], str]) -> list[T]:
    """The files of one folder by name. A tar beside NSSDC files is their copy, and comes later."""
    has_loose = any(tape_file(name(file)) for file in files)
    return sorted(
        files, key=lambda f: (has_loose and bool(archive_stem(name(f))), natural_order(name(f)))
    )


def group_by_tape(items: Iterable[T], place: Callable[[T], tuple[object, str]]) -> list[list[T]]:
    """`place` gives an item's folder and name. NSSDC files join; any other file stands alone."""
    groups: dict[object, list[tuple[int, T]]] = {}
    for serial, item in enumerate(items):
        folder, name = place(item)
        parts = tape_file(name)
        key = (folder, folded(parts.stem)) if parts else serial
        groups.setdefault(key, []).append((parts.number if parts else 0, item))
    return [
        [item for _, item in sorted(group, key=lambda pair: pair[0])] for group in groups.values()
    ]
