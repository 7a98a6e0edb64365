"""The quick dataclasses behave as the usual ones do."""

from dataclasses import field, replace

from spacetape.frozen import frozen, frozen_value


@frozen
class Reel:
    number: int


@frozen_value
class Place:
    file: int
    record: int = 1
    note: str = field(default="", compare=False, repr=False)


@frozen_value
class Other(Place):
    pass


def test_a_value_equals_one_of_its_class_with_the_same_fields():
    assert {Place(2), Place(2, 1, "unread"), replace(Place(3), file=2)} == {Place(2)}
    assert Place(2) not in (Place(2, 2), Other(2), (2, 1))
    assert repr(Place(2, note="unread")) == "Place(file=2, record=1)"


def test_any_other_equals_only_itself():
    reel = Reel(7)
    assert len({reel, reel, Reel(7)}) == 2
