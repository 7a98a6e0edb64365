from dataclasses import replace

from spacetape.pipeline.opening import join_by_instrument
from tests.support import kinds, page, toy_archive, toy_part


def as_excerpt(archive, excerpt="selection"):
    return replace(archive, tapes=[replace(tape, excerpt=excerpt) for tape in archive.tapes])


def test_excerpts_keep_their_gaps_and_get_no_new_ones():
    early, late = (as_excerpt(toy_archive([pages])) for pages in ([page(0), page(5)], [page(50)]))
    (joined,) = join_by_instrument([early, late])
    assert kinds(joined) == ["gap"]
    assert len(joined.series["P"]) == 3


def test_excerpts_join_only_their_like():
    part = toy_part([[page(0)]])
    archives = join_by_instrument([part, as_excerpt(part), as_excerpt(part, "1 h averages")])
    titles = ["Toy toy", "Toy toy (selection)", "Toy toy (1 h averages)"]
    assert [archive.title for archive in archives] == titles
