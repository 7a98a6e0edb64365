import numpy as np
import pytest

from spacetape import SpacetapeError
from spacetape.decoding.simulation import CHARACTERS, Plan, stored


@pytest.mark.parametrize(
    ("form", "expected"),
    [("bare", "01 03 00 3f"), ("parity", "01 43 40 7f"), ("packed", "04 30 3f")],
)
def test_characters_are_stored_in_each_form(form, expected):
    assert stored(np.array([[1, 3, 0, 63]], np.uint8), form) == [bytes.fromhex(expected)]


def test_a_plan_gives_only_the_answers_that_it_has_and_refuses_wrong_ones():
    assert Plan(options={"other": "1"}).choices([CHARACTERS]) == {}
    assert Plan(options={"characters": "Packed"}).choices([CHARACTERS]) == {"characters": "packed"}
    with pytest.raises(SpacetapeError, match="bare or parity or packed"):
        Plan(options={"characters": "even"}).choices([CHARACTERS])
