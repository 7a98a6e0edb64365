"""The verdict on a shelf of tapes, as one self-contained page."""

from spacetape.io.report.page import write_page

__all__ = ["write_page"]
