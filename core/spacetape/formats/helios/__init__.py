"""The tapes of the Goddard cosmic-ray experiment (E7) on Helios 1 and 2."""

from spacetape.decoding.format import Format
from spacetape.formats.helios.edr.decode import EDR
from spacetape.formats.helios.library.pha import PHA_TAPE
from spacetape.formats.helios.library.rates import RATES_TAPE
from spacetape.formats.helios.orbit.decode import ORBIT_TAPE

FORMATS: tuple[Format, ...] = (EDR, RATES_TAPE, PHA_TAPE, ORBIT_TAPE)
