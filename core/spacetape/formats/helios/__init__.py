"""The tapes of the Goddard cosmic-ray experiment (E7) on Helios 1 and 2."""

from spacetape.decoding import Format
from spacetape.formats.helios.edr.format import FORMAT as EDR
from spacetape.formats.helios.orbit.format import FORMAT as ORBIT
from spacetape.formats.helios.pha.format import FORMAT as PHA
from spacetape.formats.helios.rates.format import FORMAT as RATES

FORMATS: tuple[Format, ...] = (EDR, RATES, PHA, ORBIT)
