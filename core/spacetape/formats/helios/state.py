"""What the switches of experiment E7 do to its counts, on whichever tape they are reported."""

from collections.abc import Callable, Mapping
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import Flags, Integers, Mask, State, flags
from spacetape.model.columns import Column
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.quality import Quality

Conditions = NDArray[np.uint8]


class Condition(IntFlag):
    """A way in which the experiment departs from its usual state."""

    POWER_OFF = 1
    CALIBRATOR = 2
    NO_HIGH_VOLTAGE = 4
    SELF_CHECK = 8
    UNSYNCHRONIZED = 16


USUAL = State(np.zeros(0, np.int64), np.zeros(1, np.uint8))
NO_PARTICLES = Condition.POWER_OFF | Condition.CALIBRATOR
"""These spoil every rate, and the events."""
NO_XRAYS = {
    "R20": Condition.NO_HIGH_VOLTAGE,
    "SXR": Condition.NO_HIGH_VOLTAGE | Condition.SELF_CHECK,
}
"""These spoil one counter."""

_MESSAGES = {
    Condition.POWER_OFF: "The experiment's power is off. Rates and events are flagged.",
    Condition.CALIBRATOR: "A calibrator adds 2048 pulses a second. Rates and events are flagged.",
    Condition.NO_HIGH_VOLTAGE: "The X-ray counter's high voltage is off. SXR and R20 are flagged.",
    Condition.SELF_CHECK: "SXR holds a self-check and no X-rays. It is flagged.",
}


def marked(where: Mask, condition: Condition) -> Conditions:
    """`condition` where `where` is true, and else none."""
    return where * np.uint8(condition)


def holds(conditions: Conditions, any_of: Condition | int) -> Mask:
    """Whether each has one of these."""
    return conditions & np.uint8(any_of) > 0


def conditions_of(on: Mapping[str, Mask]) -> Conditions:
    """From whether each switch of the status word is on."""
    return (
        marked(on["calibrator_a"] | on["calibrator_b"], Condition.CALIBRATOR)
        | marked(~on["xray_high_voltage"], Condition.NO_HIGH_VOLTAGE)
        | marked(on["xray_data_mode"], Condition.SELF_CHECK)
        | marked(~on["sector_synchronizer"], Condition.UNSYNCHRONIZED)
    )


def around(state: State, sent: Integers, period: Integers) -> tuple[Conditions, Conditions]:
    """What holds while each readout is `sent`; and then or in the `period` that it reports.

    A switch is read some time after it moves, so the first readout that shows it is in doubt too.
    """
    if not state.values.any():
        return np.zeros(len(sent), np.uint8), np.zeros(len(sent), np.uint8)
    return state.during(sent, period), state.during(sent - period, 2 * period)


def event_flags(state: State, time: Column, period: Callable[[], Integers]) -> Flags | int:
    """A particle waits for its block, so the readout `period` before an event was sent counts."""
    if not holds(state.values, NO_PARTICLES).any():
        return 0
    sent, waited = time[:], period()
    conditions = state.during(sent - waited, waited) | state.at(sent)
    return flags(holds(conditions, NO_PARTICLES), Quality.DATA_DOUBTFUL)


def findings(times: FrameTimes, conditions: Conditions) -> list[Finding]:
    """One for each run of readouts with a condition that spoils some counts."""
    return [
        finding
        for condition, message in _MESSAGES.items()
        for finding in times.findings("data-quality", holds(conditions, condition), message)
    ]
