"""Names and texts that a file system or a file format accepts, made from any text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

_FORBIDDEN = r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]+'
_SUFFIXES = r"(\.[a-z][a-z0-9]{1,3})?(\.(gz|bz2|xz|z))?$"
_WINDOWS_DEVICES = (
    "con",
    "prn",
    "aux",
    "nul",
    *(p + n for p in ("com", "lpt") for n in "123456789"),
)
_LONGEST_PART = 120

_SPELLINGS = str.maketrans(
    {"–": "-", "−": "-", "×": "x", "·": " ", "⋅": " ", "\N{FRACTION SLASH}": "/", "’": "'"}
    | {"°": " deg", "μ": "u", "Å": "Angstrom", "Ω": "ohm", "γ": "gamma", "α": "alpha"}
    | {"±": "+/-", "≤": "<=", "≥": ">=", "\0": " "}
)


def ascii_text(text: str) -> str:
    """With signs spelt out, as in `10^3 cm^-2`, and Python's escapes for any others."""
    # Unicode's own plain forms would make 103 of 10³, and 11/2 of 1½.
    marked = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", re.sub("[¼-¾⅐-⅞]", r" \g<0>", text))
    plain = unicodedata.normalize("NFKC", marked).translate(_SPELLINGS)
    return plain.encode("ascii", "backslashreplace").decode()


def file_name_part(text: str) -> str:
    """Valid on every system, and never a path."""
    plain = re.sub(_FORBIDDEN, "_", text).strip("._ ")
    return plain.encode()[:_LONGEST_PART].decode(errors="ignore") or "unnamed"


def tape_stems(names: Sequence[str]) -> list[str]:
    """A file name for each tape, without a suffix. Tapes that differ only in theirs keep it."""
    stems = [file_name_part(re.sub(_SUFFIXES, "", name, count=1, flags=re.I)) for name in names]
    uses = Counter(stem.casefold() for stem in stems)
    chosen = (
        stem if uses[stem.casefold()] == 1 else file_name_part(name)
        for name, stem in zip(names, stems, strict=True)
    )
    return unique(chosen, reserved=_WINDOWS_DEVICES)


def dataset_name(text: str) -> str:
    """One step of a path in an HDF5 file."""
    plain = re.sub(r"[\0\ud800-\udfff]", "_", text.replace("/", "_over_"))
    return plain if plain.strip(".") else "unnamed"


class UniqueNames:
    """A name that differs from an earlier one at most in case gets `_2`, `_3` and so on."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {name.casefold() for name in reserved}

    def take(self, wish: str) -> str:
        name, copy = wish, 1
        while name.casefold() in self._taken:
            copy += 1
            name = f"{wish}_{copy}"
        self._taken.add(name.casefold())
        return name


def unique(wishes: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    return list(map(UniqueNames(reserved).take, wishes))
