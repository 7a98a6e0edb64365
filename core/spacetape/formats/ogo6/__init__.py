"""The tapes of the Caltech cosmic-ray experiment F-20 on OGO-6."""

from spacetape.decoding import Format
from spacetape.formats.ogo6.abstract.format import FORMAT as ABSTRACT
from spacetape.formats.ogo6.experiment.format import FORMAT as EXPERIMENT
from spacetape.formats.ogo6.orbit.format import FORMAT as ORBIT

FORMATS: tuple[Format, ...] = (ABSTRACT, EXPERIMENT, ORBIT)
