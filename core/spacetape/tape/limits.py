"""How much input is accepted. Each limit is far above any real tape."""

from spacetape.model.address import MAX_RECORD_BYTES, MAX_RECORDS
from spacetape.model.errors import Cancelled, SpacetapeError

MAX_FRAMING_FAULTS = 10_000
MAX_SEARCHES = 250
MAX_NESTING = 4
MAX_MEMBERS = 100_000
MAX_UNPACKED_BYTES = 16 << 30
MAX_EXPANSION = 200
FREELY_UNPACKED_BYTES = 256 << 20
"""Up to here any expansion is accepted, since a tape full of padding packs very well."""


class LimitError(SpacetapeError):
    """The input is past a stated limit."""


FATAL = (Cancelled, LimitError)
"""These end the reading of a whole input. Any other error costs only its own file or tape."""


class TooManyFaultsError(LimitError):
    """The image is probably in another container."""


def check_record_count(name: str, count: int) -> None:
    if count > MAX_RECORDS:
        raise LimitError(
            f"{name} has more than {MAX_RECORDS:,} records, the limit for one tape. Split it, or "
            "give --container flat to see its bytes."
        )


def check_record_length(name: str, length: int, offset: int) -> None:
    if length > MAX_RECORD_BYTES:
        raise LimitError(
            f"{name} has a record of {length:,} bytes at byte {offset:,}, and the limit is "
            f"{MAX_RECORD_BYTES:,}. Give --container flat to see its bytes."
        )


def check_fault_count(name: str, count: int) -> None:
    if count > MAX_FRAMING_FAULTS:
        raise TooManyFaultsError(
            f"{name} has more than {MAX_FRAMING_FAULTS:,} faults in its framing, which is the "
            "limit. It may be in another container: choose one with --container."
        )


def check_search_count(name: str, count: int) -> None:
    if count > MAX_SEARCHES:
        raise LimitError(
            f"{name} needs more than {MAX_SEARCHES} searches for its next record, which is the "
            "limit. It may be in another container: choose one with --container."
        )


def check_member_count(name: str, count: int) -> None:
    if count > MAX_MEMBERS:
        raise LimitError(
            f"{name} holds more than {MAX_MEMBERS:,} files, which is the limit. Open a part of it."
        )


def check_nesting(name: str, depth: int) -> None:
    if depth > MAX_NESTING:
        raise LimitError(
            f"{name} is packed more than {MAX_NESTING} layers deep, which is the limit. If you "
            "trust it, unpack it first."
        )


def check_unpacked_size(name: str, unpacked: int, packed: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(FREELY_UNPACKED_BYTES, MAX_EXPANSION * packed)):
        raise LimitError(
            f"{name} unpacks to more than the limit: {MAX_EXPANSION} times its size once past "
            f"{FREELY_UNPACKED_BYTES >> 20} MiB, and {MAX_UNPACKED_BYTES >> 30} GiB in all. If "
            "you trust it, unpack it first."
        )
