"""Reads of one reel: comparing them, combining them, and taking a file out of one."""

from spacetape.reads.combining import Choice, Combination, Reason
from spacetape.reads.comparing import Alignment, Comparison, Difference, Place
from spacetape.reads.extracting import Extraction, extract
from spacetape.reads.read import Read
