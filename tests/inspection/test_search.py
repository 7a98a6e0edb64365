import pytest

from spacetape import SpacetapeError
from spacetape.inspection.search import byte_pattern, find_next, record_at, text_pattern
from spacetape.model import tape as tape_module
from spacetape.tape.sources import tape_from_records
from tests.support import EPOCH, page, toy_archive

HELIOS = "HeLiOs".encode("cp037")


@pytest.mark.parametrize(
    ("text", "notation"),
    [
        ("c8 85", "hex"),
        ("0xC885", "hex"),
        ("310 205", "octal"),
        ("10 05", "6-bit"),
        ("1100100010000101", "binary"),
    ],
)
def test_bytes_are_found_as_they_are_shown(text, notation):
    tape = tape_from_records([[b"..."], [b".." + HELIOS]], "t")
    assert find_next(tape, byte_pattern(text, notation), 0, 0) == (1, 2)


def test_search_goes_on_from_a_place_and_comes_round():
    tape = tape_from_records([[HELIOS, b"x" + HELIOS + HELIOS]], "t", "simh")
    pattern = text_pattern("helios", "ebcdic")
    places = [(0, 0), (0, 1), (1, 2), (1, 8)]
    assert [find_next(tape, pattern, *place) for place in places] == [
        (0, 0),
        (1, 1),
        (1, 7),
        (0, 0),
    ]
    assert find_next(tape, text_pattern("helios", "ascii"), 0, 0) is None


@pytest.mark.parametrize(("container", "found"), [("simh", None), ("flat", (0, 2))])
def test_a_match_crosses_only_our_own_cuts(container, found, monkeypatch):
    monkeypatch.setattr(tape_module, "CHUNK_BYTES", 1)
    tape = tape_from_records([[b"..ab", b"cd.."]], "t", container)
    assert find_next(tape, text_pattern("abcd", "ascii"), 0, 0) == found


@pytest.mark.parametrize("text", ["", "xyz", "123", "400"])
def test_what_is_not_bytes_is_refused(text):
    with pytest.raises(SpacetapeError, match="Write it like"):
        byte_pattern(text, "octal" if text == "400" else "hex")


@pytest.mark.parametrize(
    ("seconds", "place"), [(10, (1, 2)), (25, (1, 2)), (95, (2, 1)), (-99, (1, 1))]
)
def test_the_record_at_a_time_or_the_nearest(seconds, place):
    origin = record_at(toy_archive([[page(0), page(1)], [page(10)]]), EPOCH + seconds * 1000)
    assert (origin.file, origin.record) == place
