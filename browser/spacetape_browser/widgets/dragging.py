"""Channels as they are dragged between views."""

import json
from collections.abc import Iterable

from PySide6.QtCore import QMimeData

from spacetape.figures import ChannelRef

_CHANNELS_MIME = "application/x-spacetape-channels"


def channels_to_mime(channels: Iterable[ChannelRef]) -> QMimeData:
    pairs = [(channel.archive, channel.name) for channel in channels]
    mime = QMimeData()
    mime.setData(_CHANNELS_MIME, json.dumps(pairs).encode())
    mime.setText(",".join(name for _, name in pairs))
    return mime


def channels_from_mime(mime: QMimeData) -> list[ChannelRef]:
    """Empty for anything else that is dragged."""
    try:
        pairs = json.loads(bytes(mime.data(_CHANNELS_MIME).data()))
        return [ChannelRef(str(archive), str(name)) for archive, name in pairs]
    except (ValueError, TypeError):
        return []
