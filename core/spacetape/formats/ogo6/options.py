"""What the documents leave open on more than one kind of OGO-6 tape."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from spacetape.codecs.shift_codes import ShiftCode
from spacetape.decoding.options import Option, Settings


def numbers(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def number_list(low: int, high: int, fewest: int = 1, most: int = 1) -> Callable[[str], list[int]]:
    """A parser for numbers in a range, separated by commas."""

    def parse(text: str) -> list[int]:
        found = numbers(text)
        if not (fewest <= len(found) <= most and low <= min(found) and max(found) <= high):
            raise ValueError(text)
        return found

    return parse


def answer(choices: Mapping[str, str], option: Option) -> str:
    """As it was settled. An option's example is also its default, or else its first value."""
    return choices.get(option.name) or option.example or option.values[0]


def assume(settings: Settings, option: Option, evidence: str) -> str:
    return settings.assume(option, answer({}, option), evidence)


class Codes(NamedTuple):
    rate: ShiftCode
    height: ShiftCode


def parse_masks(text: str) -> Codes:
    rate, height = (ShiftCode(int(part, 16)) for part in text.split(","))
    if (rate.period, height.period) != (217, 255):
        raise ValueError(text)
    return Codes(rate, height)


def assume_codes(settings: Settings) -> Codes:
    evidence = (
        "The tables are lost. These masks give both printed values: 11000110 is 61 as a rate "
        "and 120 as a pulse height."
    )
    return parse_masks(assume(settings, SHIFT_MASKS, evidence))


def _parse_volts(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise ValueError(text)
    return float(text)


SHIFT_MASKS = Option(
    "shift-masks",
    "Feedback masks of the 217 and 255 shift codes",
    parse=parse_masks,
    example="0x90,0x8E",
)
VOLTS_PER_COUNT = Option(
    "volts-per-count", "Step of the temperature words, in volts", parse=_parse_volts, example="0.02"
)
FRAME_LENGTH = Option("frame-ms", "Length of a frame, in ms", ("spacing", "144", "72", "18"))
