import pytest

from tests.recorded.recording import OWN_TAPES, output_of, record, tapes_in


def assert_as_recorded(tape):
    assert record(tape).splitlines() == output_of(tape).read_text("utf-8").splitlines()


@pytest.mark.parametrize("tape", OWN_TAPES, ids=lambda tape: tape.name)
def test_a_tape_decodes_as_recorded(tape):
    assert_as_recorded(tape)


def test_the_corpus_is_read_as_recorded(corpus):
    for tape in tapes_in(corpus):
        assert_as_recorded(tape)
