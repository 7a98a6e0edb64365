"""What the Helios documents leave open."""

from collections.abc import Iterable
from datetime import date

from spacetape.decoding import Option, Settings, number_between
from spacetape.formats.helios.modes import SPACECRAFT_OF_CODE

_ORDERS = ("lowest-first", "highest-first")

SECTOR_ROLLS = Option(
    "sector-rolls",
    "Rolls for which the sectored counters count",
    ("telemetry", "table", "unsynchronized"),
    number_between(1, 100_000, int),
    "52",
)
SPIN_PERIOD = Option(
    "spin-period", "Spin period in seconds", ("telemetry",), number_between(0.01, 100), "0.995"
)
XRAY_STRIPS = Option("xray-strips", "Width of the X-ray strips", ("telemetry", "narrow", "wide"))
R20_LIVE_TIME = Option("r20-live-time", "Live time of R20", ("readout", "rolls"))
XRAY_VOLTAGE = Option("xray-voltage", "High voltage of the X-ray counter", ("telemetry", "on"))
READOUT_OPTIONS = (SECTOR_ROLLS, SPIN_PERIOD, XRAY_STRIPS, R20_LIVE_TIME, XRAY_VOLTAGE)

SPACECRAFT = Option("spacecraft", "Spacecraft", ("helios-1", "helios-2", "unknown"))
FIRST_DAY = Option(
    "first-day",
    "Day of the year on which the tape begins",
    parse=number_between(1, 366, int),
    example="283",
)
MODE_FROM = Option(
    "mode-from", "Source of the format and bit rate, where they disagree", ("frames", "label")
)
FIRST_HALF = Option(
    "first-half", "Frames that hold the first half of a format-5 block", ("even", "odd")
)
STATUS_WORD = Option("status-word", "Bits of the status word", ("reversed", "inverted", "ignored"))
SECTOR_BITS = Option("sector-bits", "Order of an event's sector bits, 44 to 46", _ORDERS)
BURST_BITS = Option("burst-bits", "Order of the tag bits of gamma-ray-burst blocks", _ORDERS)
FULL_SCALE = Option(
    "full-scale",
    "Volts at the top of an analog word's range",
    parse=number_between(0.1, 100),
    example="5.1",
    default="5.0",
)
COMMAND_TIME = Option(
    "command-time", "What the time of a command counts from", ("midnight", "new-year", "day-zero")
)

DAY_ONE = Option("day-one", "Date of day number 1", parse=date.fromisoformat, default="1972-01-01")
RATE_WORDS = Option("rate-words", "What the rate words hold", ("counts", "compressed"))
AMPLITUDES = Option("amplitudes", "Pulse heights on the tape", ("corrected", "raw"))
STATUS_BYTES = Option(
    "status-bytes", "Sense of the status bytes", ("one-is-on", "zero-is-on", "ignored")
)
LIBRARY_OPTIONS = (SPACECRAFT, DAY_ONE, RATE_WORDS, STATUS_BYTES)

CALENDAR_SCALE = Option("calendar-scale", "Time scale of the calendar date", ("utc", "ephemeris"))


def spacecraft_of(codes: Iterable[int], settings: Settings, consequence: str = "") -> str:
    """From the international codes of a tape's labels. `Helios` alone if it is not known which."""
    named = {SPACECRAFT_OF_CODE[code] for code in codes if code in SPACECRAFT_OF_CODE}
    if len(named) == 1 and SPACECRAFT.name not in settings.forced:
        return named.pop()
    evidence = f"The tape names {'both' if named else 'neither'}.{consequence}"
    evidence += " All tapes of an unknown Helios are joined, so open each spacecraft's apart."
    choice = settings.assume(SPACECRAFT, "unknown", evidence)
    return "Helios" if choice == "unknown" else choice.replace("-", " ").capitalize()
