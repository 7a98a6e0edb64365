"""Two requests to glibc's allocator. With any other, they do no harm."""

import ctypes
import sys
from functools import cache

from spacetape.model.chunks import CHUNK_BYTES

_WORKING_BYTES = 6 * CHUNK_BYTES


@cache
def keep_working_memory() -> None:
    """glibc keeps as much freed memory as twice the largest block that it has taken back.

    Without one this large, each chunk's arrays go back to the system and are faulted in anew.
    """
    bytes(_WORKING_BYTES)


def return_spare_memory() -> None:
    """glibc keeps the holes between the arrays that remain, unless it is asked for them."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
