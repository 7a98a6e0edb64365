"""The verdict on a shelf of tapes, as one self-contained page."""

from spacetape.io.report.page import write_report

__all__ = ["write_report"]
