"""A TOML file that a user wrote, such as a layout, with mistakes traced to their line and key."""

import codecs
import locale
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from spacetape.codecs.text import unicode_encoding
from spacetape.frozen import frozen_value
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import suggestion

MOST_BYTES = 1 << 20

_KEY = r"""(?:"[^"]*"|'[^']*'|[\w-]+)"""
_DOTTED = rf"\s*({_KEY}(?:\s*\.\s*{_KEY})*)\s*"
_NOUNS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    list: "a list in [ ]",
    dict: "a table",
}
_DEEPEST = 5
_REQUIRED: Any = object()

KeyPath = tuple[str, ...]


class DocumentError(SpacetapeError):
    """A mistake at a `line` of the file, or in the file as a whole if that is 0."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


def read_document(path: Path, what: str) -> str:
    """The text of a file that should be a `what`, such as a layout."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise DocumentError(f"{path} cannot be read: {error.strerror}. Check the file.") from None
    if len(data) > MOST_BYTES:
        raise DocumentError(f"{path} is over 1 MiB, so it is no {what}. Name a TOML file.")
    return decode_text(data)


def decode_text(data: bytes) -> str:
    """The same text however Notepad saved it."""
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError:
        return _from_code_page(data.removeprefix(codecs.BOM_UTF8))
    return _tidied(text)


def _tidied(text: str) -> str:
    return re.sub("\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " "))


def _from_code_page(data: bytes) -> str:
    """Names and types are ASCII, so the choice can change descriptions, but never a number."""
    own = locale.getencoding()
    texts = [
        _tidied(data.decode(page, errors="replace"))
        for page in (own if own.startswith("cp") else "cp1252", "cp932", "cp936", "cp950")
    ]
    # In the East Asian pages, the second byte of a character may look like a backslash.
    for text in texts:
        with suppress(ValueError, RecursionError):
            _toml(text)
            return text
    return texts[0]


def _toml(text: str) -> dict[str, Any]:
    import tomllib  # slow to import, and most commands read no document

    return tomllib.loads(text)


def folded(key: str) -> str:
    """Keys and choices may be written in any case, with hyphens or underscores."""
    return re.sub("[-_ ]+", "_", key.strip().casefold()).replace("'", "")


def is_number(value: object) -> bool:
    """Finite, and no boolean."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


@frozen_value
class Section:
    """A table of the file."""

    source: str
    lines: Mapping[KeyPath, int]
    path: KeyPath
    values: Mapping[str, Any]

    @classmethod
    def parse(cls, text: str, source: str) -> "Section":
        try:
            return cls(source, _key_lines(text), (), _toml(text))
        except (ValueError, RecursionError) as error:
            raise _syntax_error(error, text, source) from None

    def error(self, key: str, problem: str) -> DocumentError:
        path = (*self.path, self._spelling(key) or key) if key else self.path
        known = (path[:length] for length in range(len(path), 0, -1))
        line = next((self.lines[part] for part in known if part in self.lines), 1)
        return DocumentError(f"{self.source}, line {line}, {'.'.join(path)}: {problem}", line)

    def _spelling(self, key: str) -> str | None:
        if key in self.values:
            return key
        return next((written for written in self.values if folded(written) == key), None)

    def __contains__(self, key: str) -> bool:
        return self._spelling(key) is not None

    def allow(self, *keys: str) -> None:
        for written in self.values:
            if folded(written) not in keys:
                raise self.error(written, f"unknown key. {suggestion(written, keys)}")
            if self._spelling(folded(written)) != written:
                raise self.error(written, "this key is given twice. Remove one.")

    def get(self, key: str, *kinds: type, default: Any = _REQUIRED) -> Any:
        wanted = " or ".join(_NOUNS[kind] for kind in kinds if kind in _NOUNS)
        if (written := self._spelling(key)) is None:
            if default is _REQUIRED:
                raise self.error(key, f"this key is missing. Add {key} = {wanted}.")
            return default
        value = self.values[written]
        if type(value) not in (*kinds, *[int] * (float in kinds)):
            plain = isinstance(value, str) or is_number(value)
            shown = repr(value)[:60] if plain else _NOUNS.get(type(value), "this")
            raise self.error(key, f"{shown} will not do. Give {wanted}.")
        if type(value) in (int, float) and not is_number(value):
            raise self.error(key, "this number is out of range. Give a finite one.")
        return value

    def text(self, key: str, default: str = "") -> str:
        return self.get(key, str, default=default)

    def whole(self, key: str, least: int, most: int, default: Any = _REQUIRED) -> int:
        value = self.get(key, int, default=default)
        if key in self and not least <= value <= most:
            raise self.error(key, f"{value} is out of range. Give {least} to {most:,}.")
        return value

    def choice(self, key: str, choices: Iterable[str], default: Any = _REQUIRED) -> Any:
        if key not in self:
            return self.get(key, str, default=default)
        value, known = self.get(key, str), {folded(choice): choice for choice in choices}
        if folded(value) not in known:
            raise self.error(key, f"{value!r} is unknown. {suggestion(value, known.values())}")
        return known[folded(value)]

    def numbers(self, key: str, count: int) -> tuple[float, ...] | None:
        if (values := self.get(key, list, default=None)) is None:
            return None
        if len(values) != count or not all(map(is_number, values)):
            raise self.error(key, f"give a list of {count} numbers.")
        return tuple(map(float, values))

    def section(self, key: str) -> "Section":
        path = (*self.path, self._spelling(key) or key)
        return Section(self.source, self.lines, path, self.get(key, dict, default={}))

    def named_sections(self, key: str) -> dict[str, "Section"]:
        """The tables within a table, whose names become those of fields, series or files."""
        outer = self.section(key)
        for name in outer.values:
            if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", name):
                rule = "up to 40 letters, digits and underscores, beginning with a letter"
                raise outer.error(name, f"this cannot be a name. Use {rule}.")
        return {name: outer.section(name) for name in outer.values}


def _key_lines(text: str) -> dict[KeyPath, int]:
    """The line of each table and key, which `tomllib` does not tell."""
    lines: dict[KeyPath, int] = {}
    table: KeyPath = ()
    for number, line in enumerate(text.split("\n"), 1):
        header, pair = re.match(rf"\s*\[+{_DOTTED}\]", line), re.match(f"{_DOTTED}=", line)
        if match := header or pair:
            keys = tuple(key.strip("\"'") for key in re.findall(_KEY, match[1]))
            table, path = (keys, keys) if header else (table, (*table, *keys))
            for length in range(1, min(len(path), _DEEPEST) + 1):
                lines.setdefault(path[:length], number)
    return lines


def _syntax_error(error: Exception, text: str, source: str) -> DocumentError:
    lines, found = text.split("\n"), re.search(r"at line (\d+)", str(error))
    number = int(found[1]) if found else len(text.rstrip().split("\n"))
    line, reason = lines[number - 1], str(error).partition(" (at ")[0]
    if re.search("[“”„\u2018’]", line):
        remedy = 'Use straight quotes (").'
    elif "overwrite" in reason or "twice" in reason or "Duplicate" in reason:
        remedy = "A name is given twice: rename or remove one."
    else:
        remedy = 'Write key = value, with text and ranges in quotes ("6-7") and { } on one line.'
    shown = line.strip()[:60]
    return DocumentError(f"{source}, line {number}: {reason}, in {shown!r}. {remedy}", number)
