"""Reads of a known reel are given faults, and combining them must give the reel back."""

import hashlib
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacetape import SpacetapeError
from spacetape.model.errors import Cancelled
from spacetape.model.progress import watching
from spacetape.reads import Alignment
from tests.reads.reels import (
    MARK,
    Bad,
    combined,
    flags,
    folder,
    noise,
    nssdc,
    reads_of,
    simh,
    spoiled,
    telemetry,
    write,
)
from tests.tape.images import records as characters

R = noise(12)
FILL = b"\xff" * 200

FAULTS = {
    "lost": lambda record, rng: [],
    "spoiled": lambda record, rng: [Bad(spoiled(record))],
    "flagged only": lambda record, rng: [Bad(record)],
    "garbled": lambda record, rng: [Bad(rng.randbytes(len(record)))],
    "blanked": lambda record, rng: [Bad(bytes(len(record)))],
    "shortened": lambda record, rng: [Bad(record[: rng.randrange(20, len(record))])],
    "slipped": lambda record, rng: [Bad(record[:50] + record[53:])],
    "broken": lambda record, rng: [Bad(record[:90]), Bad(record[95:])],
}


def changed(reel, **faults):
    """With the item at each place, as in `at3=[]`, replaced by these."""
    return [new for at, old in enumerate(reel) for new in faults.get(f"at{at}", [old])]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([noise, telemetry]), st.integers(2, 4))
def test_faults_in_different_places_all_cancel(tmp_path_factory, seed, make, count):
    """Each stretch of faults is one read's, and sound records lie between the stretches."""
    rng, reel, reads = random.Random(seed), [], [[] for _ in range(count)]
    records = iter(make(80))
    for _ in range(10):
        sound = [next(records) for _ in range(rng.randint(2, 4))]
        sound[1:1] = [MARK] * rng.choice([0, 0, 1, 2])
        stretch, victim = [next(records) for _ in range(rng.randint(1, 3))], rng.choice(reads)
        kinds = list(FAULTS.values())[: None if len(stretch) == 1 else -1]
        faulty = [new for record in stretch for new in rng.choice(kinds)(record, rng)]
        for read in [reel, *reads]:
            read += sound + (faulty if read is victim else stretch)
    best = combined(tmp_path_factory.mktemp("reel"), *reads)
    assert best == reel and not flags(best)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([noise, telemetry]), st.integers(2, 3))
def test_with_faults_anywhere_what_is_not_flagged_is_right(tmp_path_factory, seed, make, count):
    rng, reel = random.Random(seed), make(60)
    reads = [
        [
            new
            for record in reel
            for new in (
                rng.choice([*FAULTS.values()])(record, rng) if rng.random() < 0.2 else [record]
            )
        ]
        for _ in range(count)
    ]
    best = combined(tmp_path_factory.mktemp("reel"), *reads)
    places = [reel.index(record) for record in best if not isinstance(record, Bad)]
    assert places == sorted(set(places))
    assert {record for read in reads for record in read if not isinstance(record, Bad)} <= set(best)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_damage_and_loss_amid_fill(tmp_path_factory, seed):
    """One read loses fill and the other spoils it, but never in the same run of it."""
    rng, reel, reads = random.Random(seed), [], [[], []]
    for record in noise(5):
        size = rng.choice([4, 30, 200])
        runs = [[FILL] * size, [FILL] * size]
        if rng.random() < 0.4:
            del rng.choice(runs)[: rng.randrange(1, size - 1)]
        else:
            for at in rng.sample(range(size), 3):
                rng.choice(runs)[at] = Bad(rng.choice([spoiled(FILL), rng.randbytes(200)]))
        for read, run in zip([reel, *reads], [[FILL] * size, *runs], strict=True):
            read += [record, *run]
    best = combined(tmp_path_factory.mktemp("reel"), *reads)
    assert best == reel and not flags(best)


@pytest.mark.parametrize(
    "odd_one",
    [
        changed(R, at3=[spoiled(R[3])]),
        changed(R, at3=noise(1, 77, seed=1)),
        changed(R, at3=noise(1, seed=1), at4=noise(1, seed=2)),
        changed(R, at3=[R[3], R[3]]),
        changed(R, at3=[R[3], b"\1\2\3"]),
        changed(R, at3=[R[3], Bad(b"noise" * 9)]),
        changed(R, at3=[R[3], MARK]),
        changed(R, at3=[R[4]], at4=[R[3]]),
    ],
    ids=["a bit", "a record", "two", "repeat", "noise", "flagged noise", "mark", "swap"],
)
@pytest.mark.parametrize("place", range(3))
def test_two_reads_outvote_a_third(tmp_path, odd_one, place):
    best = combined(tmp_path, *[odd_one if at == place else R for at in range(3)])
    assert best == R and not flags(best)


def test_a_sound_copy_beats_damaged_ones_that_agree(tmp_path):
    bad = changed(R, at3=[Bad(spoiled(R[3]))])
    assert combined(tmp_path, bad, bad, R) == R


def test_a_damaged_scrap_is_noise(tmp_path):
    assert combined(tmp_path, changed(R, at3=[R[3], Bad(b"\1\2\3")]), R) == R


def test_the_fullest_read_gives_the_order(tmp_path):
    reads = [changed(R, at4=[]), changed(R, at5=[]), changed(R, at0=[], at1=[], at9=[])]
    best = combined(tmp_path, *reads)
    assert best == R and not flags(best)


def test_reads_that_each_cover_a_part_are_joined(tmp_path):
    reel = [*R[:6], MARK, *R[6:]]
    best = combined(tmp_path, reel[:5], reel[2:10], reel[8:])
    assert best == reel and not flags(best)


@pytest.mark.parametrize(
    ("first", "second", "size", "doubts"),
    [
        (R, changed(R, at3=[spoiled(R[3])]), 12, [3]),
        (changed(R, at3=[Bad(R[3])]), changed(R, at3=[Bad(spoiled(R[3]))]), 12, [3]),
        (changed(R, at3=[Bad(R[3])]), changed(R, at3=[]), 12, [3]),
        (changed(R, at3=[]), changed(R, at4=[]), 12, [3, 4]),
        (R, changed(R, at3=[R[3], R[3]]), 13, [4]),
        (R, changed(R, at3=[R[4]], at4=[R[3]]), 13, [3, 5]),
    ],
    ids=["both sound", "both bad", "bad or lost", "order unknown", "repeat", "swap"],
)
def test_what_two_reads_cannot_settle_is_flagged(tmp_path, first, second, size, doubts):
    best = combined(tmp_path, first, second)
    assert (len(best), flags(best)) == (size, doubts) and set(R) <= set(best)


def test_lost_marks_and_files_are_restored(tmp_path):
    reel = [MARK, *R[:3], MARK, MARK, *R[3:6], MARK, *R[6:9], MARK, *R[9:]]
    first = [*R[:6], MARK, *R[6:9], MARK, *R[9:]]
    second = [MARK, *R[:3], MARK, MARK, *R[3:6], MARK, *R[9:]]
    best = combined(tmp_path, first, second)
    assert best == reel and not flags(best)


@pytest.mark.parametrize("size", [1, 3, 150])
def test_the_numbers_of_files_put_them_in_order(tmp_path, size):
    files = {number: telemetry(size, 1000 * number) for number in range(1, 6)}
    first = folder(tmp_path / "a", {n: records for n, records in files.items() if n != 2})
    second = folder(tmp_path / "b", {n: records for n, records in files.items() if n != 3})
    best = combined(tmp_path, first, second)
    assert best == [one for records in files.values() for one in [MARK, *records]][1:]
    assert not flags(best)


def test_a_file_that_fails_its_checksum_gives_only_what_the_other_lacks(tmp_path):
    first = folder(tmp_path / "a", {1: changed(R, at2=[spoiled(R[2])])})
    write(
        first / "SHA1SUM", f"{hashlib.sha1(nssdc(R)).hexdigest()}  dr000001_f00001.phys.1".encode()
    )
    best = combined(tmp_path, first, changed(R, at7=[]))
    assert best == R and flags(best) == [7]


def test_a_flat_read_mends_a_framed_one(tmp_path):
    reel = [*noise(40, 700), MARK, *noise(40, 700, seed=1)]
    flat = write(tmp_path / "flat.dat", b"".join(changed(reel, at9=[], at10=[])))
    framed = changed(reel, at3=[Bad(spoiled(reel[3]))], at20=[], at21=[], at60=[Bad(reel[60][:99])])
    best = combined(tmp_path, flat, framed)
    assert best == reel and not flags(best)


def test_parity_tells_which_copy_is_right(tmp_path):
    reel = characters()
    best = combined(tmp_path, changed(reel, at3=[spoiled(reel[3])]), reel)
    assert best == reel and not flags(best)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (R, noise(12, seed=1)),
        (telemetry(300), telemetry(300, 5000)),
        (telemetry(30), list(map(Bad, telemetry(30, 30)))),
        ([*[FILL] * 50, *R], [*[FILL] * 50, *noise(12, seed=1)]),
    ],
    ids=["noise", "one format", "all flagged", "the same fill"],
)
def test_other_reels_are_refused(tmp_path, first, second):
    with pytest.raises(SpacetapeError, match="a and b have too few records in common"):
        combined(tmp_path, first, second)
    assert not (tmp_path / "best.tap").exists()


def test_aligning_can_be_cancelled(tmp_path):
    def cancel(step, share):
        if step == "Aligning records":
            raise Cancelled("Cancelled.")

    reads = list(reads_of(tmp_path, [R, write(tmp_path / "t.tap", simh(R[1:]))]))
    with watching(cancel), pytest.raises(Cancelled):
        Alignment.of(reads)
