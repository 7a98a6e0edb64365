"""An experiment tape: files of a label and a record for each sequence.

A plan may also give `record-length` (3132 or 3128) and `characters` (bare, parity or packed).
"""

import numpy as np

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import encode_text
from spacetape.decoding import CHARACTERS, SIMULATED_MARKER, Files, Option, Plan, stored
from spacetape.formats.ogo6.experiment import layout
from spacetape.formats.ogo6.experiment.decode import bad_parity
from spacetape.formats.ogo6.experiment.layout import Layouts, layouts_for
from spacetape.formats.ogo6.mission import WORD10_OF_CODE
from spacetape.formats.ogo6.simulate import STATUS, Batch, Instrument, orbit_number
from spacetape.model.layout import Words
from spacetape.model.times import split_calendar

RECORD_LENGTH = Option("record-length", "Characters in a record", ("3132", "3128"))

_RECORDS_PER_FILE = 600
_OVERFLOWS = ("overflow10", "overflow113", "overflow114")


def simulate(plan: Plan) -> Files:
    """The files of an experiment tape."""
    layouts, instrument = layouts_for(plan.choices(layout.OPTIONS)), Instrument(plan)
    length, form = int(RECORD_LENGTH.chosen(plan.options)), CHARACTERS.chosen(plan.options)
    files, carried = [], dict.fromkeys(_OVERFLOWS, False)
    for batch in instrument.batches(_RECORDS_PER_FILE):
        words = _frame_words(batch, layouts)
        for name in _OVERFLOWS:  # each is sent a frame late
            words[name], carried[name] = np.append(carried[name], words[name][:-1]), words[name][-1]
        words |= {f"parity{n}": np.zeros(1, np.uint8) for n in layout.WORDS_WITH_PARITY}
        words |= {f"parity{n}": bad_parity(words, n) for n in layout.WORDS_WITH_PARITY}
        count, (_, day, time) = len(batch.start), split_calendar(batch.start)
        frames = layouts.frame.build(len(words["number"]), 6, **words)
        tails = layouts.tail.build(count, 6, day=day, time=time, **STATUS)
        spare = np.zeros((count, length - min(layout.RECORD_BITS) // 6), np.uint8)
        records = np.hstack([frames.reshape(count, -1), tails, spare])
        files.append(stored(_label(batch, instrument), form) + stored(records, form))
    return files


def _frame_words(batch: Batch, layouts: Layouts) -> Words:
    """In their shift codes. A frame without a new event repeats the last one."""
    height, _, rate = sent = layouts.codes.sent
    events, number = batch.events, batch.frames["number"]
    words = {
        "event_code": events["event_code"],
        "word10": sent[WORD10_OF_CODE[events["event_code"]], events["word10"]],
        "word11": height[events["word11"]],
        "word12": height[events["word12"]],
    }
    latest = np.cumsum(batch.has_event)
    words = {name: np.append(np.uint8(0), values)[latest] for name, values in words.items()}
    words["overflow10"] = np.append(False, events["overflow10"])[latest] & batch.has_event
    words |= {"repeated": ~batch.has_event, "first_of_sequence": number == 0}
    words |= batch.frames | {"subcom_position": number}
    return words | {name: rate[words[name]] for name in ("word113", "word114")}


def _label(batch: Batch, instrument: Instrument) -> Bytes:
    ends = np.array([batch.start[0], batch.start[-1] + instrument.sequence_ms])
    year, day, millisecond = split_calendar(ends)
    values = {
        "satellite": 69511,
        "year": year[0] % 100,
        "orbit": orbit_number(ends)[0],
        "spare": SIMULATED_MARKER,
        "rate_code": instrument.rate_code,
        "start_day": day[0],
        "start_second": millisecond[0] // 1000,
        "flex": 0,
        "stop_day": day[1],
        "stop_second": millisecond[1] // 1000,
        "experiment": 20,
    }
    label = encode_text(" " * layout.LABEL_CHARACTERS, "bcd")[None]
    for name, value in values.items():
        field = layout.LABEL[name]
        field.insert(label, encode_text(str(value).zfill(field.bits // 6), "bcd"), 6)
    return label
