"""The simulators of the built-in formats. Few commands need them, so they are listed apart."""

from spacetape.formats.helios.edr.simulate import simulate as helios_edr
from spacetape.formats.helios.orbit.simulate import simulate as helios_orbit
from spacetape.formats.helios.pha.simulate import simulate as helios_pha
from spacetape.formats.helios.rates.simulate import simulate as helios_rates
from spacetape.formats.imp.cpme.simulate import simulate as imp_cpme
from spacetape.formats.imp.eis.simulate import simulate as imp_eis
from spacetape.formats.ogo6.abstract.simulate import simulate as ogo6_abstract
from spacetape.formats.ogo6.experiment.simulate import simulate as ogo6_experiment
from spacetape.formats.ogo6.orbit.simulate import simulate as ogo6_orbit
from spacetape.model.names import Catalog

SIMULATORS = Catalog(
    {
        "imp-eis": imp_eis,
        "imp-cpme": imp_cpme,
        "ogo6-abstract": ogo6_abstract,
        "ogo6-experiment": ogo6_experiment,
        "ogo6-orbit": ogo6_orbit,
        "helios-edr": helios_edr,
        "helios-rates": helios_rates,
        "helios-pha": helios_pha,
        "helios-orbit": helios_orbit,
    },
    "There is no simulator for the format",
)
