"""Checks that two archives cannot be told apart."""

from dataclasses import fields

import numpy as np
from numpy.testing import assert_array_equal


def assert_same_rows(found, expected):
    assert found.names == expected.names
    for name in expected.names:
        assert_array_equal(found.read(name), expected.read(name), err_msg=name, strict=True)


def assert_same_tape(found, expected):
    for field in fields(expected):
        if field.name not in ("tape", "file_digests"):
            np.testing.assert_equal(getattr(found, field.name), getattr(expected, field.name))
    for file in expected.tape.file_numbers:
        assert found.file_sha256(file) == expected.file_sha256(file)
    found, expected = found.tape, expected.tape
    assert found.sha256 == expected.sha256
    for field in fields(expected):
        if field.name not in ("source", "position", "digest", "paths", "disk_files"):
            np.testing.assert_equal(getattr(found, field.name), getattr(expected, field.name))
    for index in range(0, len(expected), len(expected) // 20 + 1):
        assert found.read(index) == expected.read(index)
    for file in expected.file_numbers:
        assert found.file_name(file) == expected.file_name(file)
        assert b"".join(found.contents(found.records_of(file))) == b"".join(
            expected.contents(expected.records_of(file))
        )


def assert_same_archive(found, expected):
    assert (found.title, found.merge, found.span) == (expected.title, expected.merge, expected.span)
    assert list(found.findings) == list(expected.findings)
    for one, other in zip(found.tapes, expected.tapes, strict=True):
        assert_same_tape(one, other)
    for kind, told in (("series", "channel"), ("superseded", "channel"), ("tables", "headings")):
        assert list(getattr(found, kind)) == list(getattr(expected, kind))
        for name, other in getattr(expected, kind).items():
            one = getattr(found, kind)[name]
            assert getattr(one, told) == getattr(other, told)
            assert_same_rows(one.rows, other.rows)
