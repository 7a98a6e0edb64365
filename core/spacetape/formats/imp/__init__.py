"""The tapes of IMP-7 and IMP-8."""

from spacetape.formats.imp.cpme.format import FORMAT as CPME
from spacetape.formats.imp.eis.format import FORMAT as EIS

FORMATS = (EIS, CPME)
