"""`help()` explains every public name, and each of its parameters."""

import inspect
import re
from dataclasses import is_dataclass
from enum import Enum
from functools import cached_property

import pytest

import spacetape
from docs.make_reference import RESULTS
from spacetape import analysis


def public_names():
    exported = [getattr(module, n) for module in (spacetape, analysis) for n in module.__all__]
    for item in (*exported, *RESULTS):
        yield pytest.param(item, id=item.__name__)
        for owner in getattr(item, "__mro__", ()):
            for name, member in vars(owner).items() if "spacetape" in owner.__module__ else ():
                is_code = inspect.isfunction(member) or type(member) in (property, cached_property)
                if is_code and not name.startswith("_"):
                    yield pytest.param(member, id=f"{item.__name__}.{name}")


def parameters(item):
    if inspect.isfunction(item) or is_dataclass(item):
        return [name for name in inspect.signature(item).parameters if name != "self"]
    return list(item.__members__) if isinstance(item, type) and issubclass(item, Enum) else []


@pytest.mark.parametrize("item", list(public_names()))
def test_a_public_name_has_a_docstring_that_names_its_parameters(item):
    text = item.__doc__
    assert text
    # A dataclass without a docstring is given its signature for one.
    assert not (is_dataclass(item) and text.startswith(f"{item.__name__}("))
    # A name counts in backticks, or at the head of a line, before a colon.
    heads = re.findall(r"^\s*([\w, ]+):", text, re.MULTILINE)
    named = {*re.findall(r"`(\w+)`", text), *re.findall(r"\w+", " ".join(heads))}
    assert [name for name in parameters(item) if name not in named] == []
