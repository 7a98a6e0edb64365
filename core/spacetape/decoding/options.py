"""The questions that the documents leave open, and how each was settled for one tape."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from spacetape.frozen import frozen_value
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding


@frozen_value
class Option:
    """A question that the user may settle, with `--option name=value`."""

    name: str
    question: str
    """Such as `Bit order of the rate words`."""
    values: Sequence[str] = ()
    """The possible answers, in lower case. Empty if `parse` judges them."""
    parse: Callable[[str], object] | None = None
    """Raises `ValueError` or `SpacetapeError` for an answer that will not do."""
    example: str = ""
    """An answer that `parse` takes. If none is given, it is the default."""
    default: str = ""
    """What is taken where nothing tells. If none is given, it is the first of `values`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "example", self.example or self.default)
        object.__setattr__(self, "default", self.default or next(iter(self.values), ""))

    def chosen(self, choices: Mapping[str, str]) -> str:
        """The answer among `choices`, or else the default."""
        return self.checked(choices[self.name]) if self.name in choices else self.default

    def answer(self, value: object) -> str | None:
        """The value as decoders get it, or None if it will not do."""
        text = ("yes" if value else "no") if isinstance(value, bool) else str(value).strip()
        if text.lower() in self.values:
            return text.lower()
        with suppress(ValueError, SpacetapeError):
            if self.parse:
                self.parse(text)
                return text
        return None

    def refusal(self, value: object) -> str:
        answers = [*self.values, *([f"a value such as {self.example}"] if self.parse else [])]
        return (
            f"The option {self.name} ({self.question}) cannot be {str(value)!r}. "
            f"Give {' or '.join(answers)}."
        )

    def checked(self, value: object) -> str:
        if (answer := self.answer(value)) is None:
            raise SpacetapeError(self.refusal(value))
        return answer


def number_between(
    low: float, high: float, kind: Callable[[str], float] = float
) -> Callable[[str], float]:
    """A parser for a number from `low` to `high`. With the `kind` `int`, it must be whole."""

    def parse(text: str) -> float:
        if not low <= (number := kind(text)) <= high:
            raise ValueError(text)
        return number

    return parse


def numbers(text: str) -> list[int]:
    """The whole numbers in an answer such as `7,8`."""
    return [int(part) for part in text.split(",")]


def number_list(
    low: int, high: int, *, fewest: int = 1, most: int = 1
) -> Callable[[str], list[int]]:
    """A parser for `fewest` to `most` whole numbers from `low` to `high`, with commas between."""

    def parse(text: str) -> list[int]:
        found = numbers(text)
        if not (fewest <= len(found) <= most and low <= min(found) and max(found) <= high):
            raise ValueError(text)
        return found

    return parse


YEARS = (1957, 2100)
YEAR = Option(
    "year", "Year in which the tape begins", parse=number_between(*YEARS, int), example="1973"
)
"""Every format takes it: it is the `year` argument of `spacetape.open`."""


class Settings:
    """Made anew for each tape, so that nothing sticks to the next."""

    def __init__(self, tape_name: str, forced: Mapping[str, str] | None = None) -> None:
        self.forced = dict(forced or {})
        self.choices = dict(self.forced)
        """Decoders may add what their inspector needs to know."""
        self._tape_name = tape_name
        self._findings: dict[str, Finding] = {}

    @property
    def year(self) -> int | None:
        return int(self.forced[YEAR.name]) if YEAR.name in self.forced else None

    @property
    def findings(self) -> list[Finding]:
        return list(self._findings.values())

    def assume(self, option: Option, guess: str, evidence: str) -> str:
        """The user's answer, or else `guess`. Either way, a finding says which and why."""
        if option.name in self.forced:
            self._note(option, f"{self.forced[option.name]}, as the option {option.name} says.")
        else:
            self.choices[option.name] = guess
            self._note(option, f"taken as {guess}.", f"{evidence} {self._remedy(option)}")
        return self.choices[option.name]

    def assume_default(self, option: Option, evidence: str) -> str:
        """As `assume`, where the guess is the option's default."""
        return self.assume(option, option.default, evidence)

    def given(self, option: Option) -> str | None:
        """The user's answer, which a finding then records; or None if there is none."""
        return self.assume(option, "", "") if option.name in self.forced else None

    def probe(self, option: Option, guess: str | None, evidence: str) -> str | None:
        """As `assume`, for a probe that may find nothing that fits.

        After None, the decoder must leave out everything that depends on the answer.
        """
        if guess is not None or option.name in self.forced:
            return self.assume(option, guess or "", evidence)
        outcome = "no answer fits, so nothing that depends on it is decoded."
        self._note(option, outcome, f"{evidence} {self._remedy(option)}")
        return None

    def _note(self, option: Option, answer: str, evidence: str = "") -> None:
        choice = f"{option.question}: {answer}"
        message = f"{choice} {evidence}" if evidence else choice
        self._findings[option.name] = Finding(
            "assumption", message, self._tape_name, choice=choice, evidence=evidence
        )

    @staticmethod
    def _remedy(option: Option) -> str:
        answers = [*option.values, *(["…"] if option.parse else [])]
        return f"Override with the option {option.name}={'|'.join(answers) or '…'}."
