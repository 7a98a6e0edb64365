"""The tapes of IMP-7 and IMP-8."""

from spacetape.decoding.format import Format
from spacetape.formats.imp.cpme.format import CPME
from spacetape.formats.imp.eis.format import EIS

FORMATS: tuple[Format, ...] = (EIS, CPME)
