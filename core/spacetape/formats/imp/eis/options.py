"""What the document leaves open, and the evidence on a tape that settles it."""

from dataclasses import dataclass

import numpy as np

from spacetape.decoding.options import Option, Settings
from spacetape.formats.imp.eis import layout
from spacetape.formats.imp.pages import FILL_FLAG, DataFlags
from spacetape.formats.imp.probes import PROBE_RECORDS, probe_words, probed_pages
from spacetape.formats.imp.records import Records
from spacetape.formats.imp.scan import scan
from spacetape.formats.imp.spin import SPIN_PERIOD
from spacetape.formats.imp.telemetry import SECTORS, WORD_ORDERS, counter_code
from spacetape.model.layout import Layout
from spacetape.model.names import count_of

RATE_ALIGNMENT = Option(
    "rate-alignment", "Which F rates fill the first 12 of their 16 bits", layout.ALIGNMENTS
)
SECTOR_ORDER = Option("sector-order", "Bit order of the sectored words", WORD_ORDERS)
EVENT_PARITY = Option("event-parity", "Parity of the events' channels", ("odd", "even", "none"))
AMPLITUDE_ORDER = Option(
    "amplitude-order", "Bit order of the events' A and B", layout.AMPLITUDE_ORDERS
)
OPTIONS = (RATE_ALIGNMENT, SECTOR_ORDER, FILL_FLAG, EVENT_PARITY, AMPLITUDE_ORDER, SPIN_PERIOD)

F_WORDS = [
    layout.readout_name(rate, snapshot)
    for rate, readouts in layout.F_RATES.items()
    for snapshot, _, _ in readouts
]
SECTOR_WORDS = [
    layout.sector_name(rate, sector) for rate in layout.SECTORED_RATES for sector in range(SECTORS)
]


@dataclass(frozen=True)
class Answers:
    """The first two are empty where no answer fits."""

    alignment: str
    sector_order: str
    amplitude_order: str
    fill_flag: str

    @property
    def page(self) -> Layout:
        return layout.page_layout(self.alignment, self.sector_order, self.amplitude_order)


def settle(records: Records, settings: Settings) -> Answers:
    sample, names = records.sample(PROBE_RECORDS), ["data flag", "no fill", *SECTOR_WORDS, *F_WORDS]
    raws = {a: scan(sample, layout.page_layout(a, "sent"), names).raw for a in layout.ALIGNMENTS}
    raw = raws[layout.ALIGNMENTS[0]]

    agree = (DataFlags.of(raw["data flag"], "2").some_fill == 0) == raw["no fill"]
    evidence = (
        "Table 3 says 2, where the text says 1. With 2, the continuity flag agrees in "
        f"{agree.sum():,} of {count_of(len(agree), 'page')} sampled."
    )
    fill_flag = settings.assume(FILL_FLAG, "2", evidence)
    rows = probed_pages(DataFlags.of(raw["data flag"], fill_flag).some_fill)

    f_words = {a: np.stack([raws[a][name][rows] for name in F_WORDS], 1) for a in raws}
    readings = {alignment: (words, counter_code(12)) for alignment, words in f_words.items()}
    alignment = probe_words(settings, RATE_ALIGNMENT, readings)
    words = np.stack([raw[name][rows] for name in SECTOR_WORDS], 1)
    readings = {order: (words, counter_code(10, order)) for order in WORD_ORDERS}
    sector_order = probe_words(settings, SECTOR_ORDER, readings, likely="sent")
    evidence = "Figure 11 numbers the bits from 1, but does not say which end is the highest."
    amplitude_order = settings.assume(AMPLITUDE_ORDER, layout.AMPLITUDE_ORDERS[0], evidence)
    return Answers(alignment or "", sector_order or "", amplitude_order, fill_flag)
