"""Pure array functions that turn stored bits into numbers and text."""

from spacetape.codecs.text import CODES
