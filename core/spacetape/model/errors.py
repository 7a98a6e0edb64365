"""Deliberate errors. A message names the file, the place and the remedy."""


class SpacetapeError(Exception):
    """The input or the request is at fault, and the message says how to put it right."""


class UnknownNameError(SpacetapeError, KeyError):
    """No series, table or column has this name. It is a `KeyError`, as mappings require."""

    def __str__(self) -> str:
        return str(self.args[0])


class Cancelled(SpacetapeError):
    """The user stopped a long task."""


class SpacetapeWarning(UserWarning):
    """A result that is as asked for, but is probably not what was meant."""
