"""What the documents leave open, and the evidence on a tape that settles it."""

from collections import Counter

import numpy as np

from spacetape.decoding.options import Option, Settings
from spacetape.formats.imp.cpme import layout
from spacetape.formats.imp.cpme.channels import RATES
from spacetape.formats.imp.pages import FILL_FLAG, DataFlags
from spacetape.formats.imp.probes import PROBE_RECORDS, probe_words, probed_pages
from spacetape.formats.imp.records import Records
from spacetape.formats.imp.scan import Scan, scan
from spacetape.formats.imp.spin import SPIN_PERIOD, possible_periods
from spacetape.formats.imp.telemetry import NOMINAL_SPIN_S, WORD_ORDERS, counter_code

WORD_ORDER = Option("word-order", "Bit order of the rate words", WORD_ORDERS)
SPACECRAFT = Option("spacecraft", "Spacecraft", ("imp-7", "imp-8"))
SECTOR_MODE = Option("sector-mode", "What the sectors follow", ("oa", "tm"))
TIME_FLAGS = Option("time-flags", "Meaning of the time quality flags", ("eis", "ignore"))
LABELS = Option("labels", "Physical labels of the counters", ("handwritten", "none"))
ORBIT_TIME = Option("orbit-time", "Source of the orbit table's times", ("items", "album"))
OPTIONS = (
    *(WORD_ORDER, SPACECRAFT, SECTOR_MODE, SPIN_PERIOD),
    *(FILL_FLAG, TIME_FLAGS, LABELS, ORBIT_TIME),
)

_OTHER_NAMES = {"IMP-7": ("IMPH", "IMP7"), "IMP-8": ("IMPJ", "IMP8")}


def settle_fill_flag(settings: Settings) -> str:
    return settings.assume(FILL_FLAG, "2", "It does so on the EIS tapes of the same spacecraft.")


def settle_word_order(records: Records, fill_flag: str, settings: Settings) -> str:
    """Empty if no order fits."""
    names = [rate.name for rate in RATES if rate.width == 12]
    raw = scan(records.sample(PROBE_RECORDS), layout.page_layout(), ["data flag", *names]).raw
    rows = probed_pages(DataFlags.of(raw["data flag"][..., None], fill_flag).some_fill)
    words = np.concatenate([raw[name][rows] for name in names], axis=1) & 0xFFF
    readings = {order: (words, counter_code(12, order)) for order in WORD_ORDERS}
    return probe_words(settings, WORD_ORDER, readings) or ""


def named_spacecraft(found: Scan) -> list[str]:
    """From each ID record that names one, by its international number or its name."""
    texts = ("".join(filter(str.isalnum, text)) for text in found.labels["satellite"].tolist())
    return [
        spacecraft
        for text in texts
        for spacecraft, number in layout.SATELLITES.items()
        if any(name in text for name in (number, number[1:-2] + "10", *_OTHER_NAMES[spacecraft]))
    ]


def settle_spacecraft(found: Scan, settings: Settings) -> str:
    named = Counter(named_spacecraft(found))
    if len(named) == 1 and SPACECRAFT.name not in settings.forced:
        return next(iter(named))
    if named:
        guess, evidence = named.most_common(1)[0][0], "ID records name both; most name this one."
    else:
        guess, evidence = _guess_spacecraft(found)
    return settings.assume(SPACECRAFT, guess.lower(), evidence).upper()


def _guess_spacecraft(found: Scan) -> tuple[str, str]:
    years, periods = layout.full_year(found.raw["year"]), possible_periods(found.raw["spin period"])
    if 2 * np.count_nonzero(years > 1978) > len(years):
        return "IMP-8", "No ID record names it, but IMP-7 was silent after 1978."
    if np.isnan(periods).all():
        return "IMP-7", "Nothing on the tape names it; the format was drawn up for IMP-7."
    period = float(np.nanmedian(periods))
    nearest = min(NOMINAL_SPIN_S, key=lambda name: abs(NOMINAL_SPIN_S[name] - period))
    return nearest, f"No ID record names it, but the spin period of {period:.3g} s is like its own."


def settle_tm_mode(settings: Settings) -> bool:
    evidence = "The flag for TM mode is not documented, and following the spin (OA) is normal."
    return settings.assume(SECTOR_MODE, "oa", evidence) == "tm"


def settle_time_flags(settings: Settings) -> bool:
    """Whether to heed them."""
    evidence = "They are not documented; on EIS tapes, 0 and 2 cast doubt on the time."
    return settings.assume(TIME_FLAGS, "eis", evidence) == "eis"


def settle_labels(spacecraft: str, settings: Settings) -> bool:
    """Whether to give them."""
    evidence = "They are handwritten on the memo for IMP-7; those of R6 to R8 are doubtful."
    if spacecraft == "IMP-8":
        evidence += " IMP-8 may be wired otherwise, and the passbands follow the labels."
    return settings.assume(LABELS, "handwritten", evidence) == "handwritten"
