"""What the window remembers between runs."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

from spacetape.model import home_folder

_VERSION = 1
_MOST_RECENT = 10


class Settings:
    """A missing or damaged entry reads as empty."""

    def __init__(self) -> None:
        self._store = QSettings(str(home_folder() / "window.ini"), QSettings.Format.IniFormat)

    def text(self, key: str) -> str:
        value = self._store.value(key)
        return value if isinstance(value, str) else ""

    def data(self, key: str) -> QByteArray:
        value = self._store.value(key)
        return value if isinstance(value, QByteArray) else QByteArray()

    def set(self, key: str, value: str | QByteArray) -> None:
        self._store.setValue("version", _VERSION)
        self._store.setValue(key, value)

    def save(self) -> None:
        self._store.sync()

    @property
    def recent(self) -> list[Path]:
        """The latest first."""
        texts = (self.text(f"recent/{place}") for place in range(_MOST_RECENT))
        return [Path(text) for text in texts if text]

    def add_recent(self, paths: Iterable[Path]) -> None:
        recent = list(dict.fromkeys([*paths, *self.recent]))
        for place, path in enumerate(recent[:_MOST_RECENT]):
            self.set(f"recent/{place}", str(path))

    def clear_recent(self) -> None:
        self._store.remove("recent")
