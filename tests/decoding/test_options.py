import pytest

from spacetape import SpacetapeError
from spacetape.decoding.options import Option, Settings, number_between, number_list

ORDER = Option("order", "Bit order", ("forward", "backward"))
BYTES = Option("bytes", "Two bytes", parse=number_list(3, 8, fewest=2, most=2), default="7,8")


def test_an_option_that_was_not_chosen_has_its_default():
    assert (ORDER.chosen({}), BYTES.chosen({})) == ("forward", "7,8")
    assert ORDER.chosen({"order": "Backward"}) == "backward"
    with pytest.raises(SpacetapeError, match="such as 7,8"):
        BYTES.chosen({"bytes": "7"})


def test_a_default_and_a_given_answer_each_raise_a_finding():
    settings = Settings("tape", {"bytes": "3,4"})
    assert settings.given(ORDER) is None
    assert not settings.findings
    assert settings.assume_default(ORDER, "It is usual.") == "forward"
    assert settings.given(BYTES) == "3,4"
    assert [finding.choice for finding in settings.findings] == [
        "Bit order: taken as forward.",
        "Two bytes: 3,4, as the option bytes says.",
    ]


@pytest.mark.parametrize(
    ("parse", "taken", "refused"),
    [
        (number_between(0.5, 5), ["0.5", "5", "1e0"], ["0.49", "5.1", "nan", "one", ""]),
        (number_between(1, 366, int), ["1", "366"], ["0", "367", "1.5"]),
        (number_list(3, 8, most=2), ["3", "8, 3"], ["2", "3,9", "3,4,5", "3,", "3.0"]),
    ],
)
def test_parsers_keep_to_their_limits(parse, taken, refused):
    option = Option("number", "A number", parse=parse)
    assert [text for text in taken + refused if option.answer(text)] == taken
