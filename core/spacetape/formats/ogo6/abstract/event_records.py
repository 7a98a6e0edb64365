"""The B records: words 9 to 12 of the frames in which they changed."""

import numpy as np

from spacetape.decoding.options import Settings
from spacetape.formats.ogo6.abstract import word10
from spacetape.formats.ogo6.abstract.layout import REPAIR
from spacetape.formats.ogo6.abstract.soundness import EVENT_TO_FRAME_BITS, frame_of
from spacetape.formats.ogo6.events import Events, is_new_event
from spacetape.formats.ogo6.frames import Flags, Frames, Mask, Raw, choose
from spacetape.formats.ogo6.options import SHIFT_MASKS, answer, assume, assume_codes, parse_masks
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.layout import Layout
from spacetape.model.names import count_of


def read_events(
    raw: Raw, layout: Layout, frames: Frames, block_quality: Flags, settings: Settings
) -> tuple[Events, list[Finding]]:
    code, word = raw["event_code"], raw["word10"]
    codes = parse_masks(answer(settings.choices, SHIFT_MASKS))
    signs = word10.count_signs(code, word, codes)
    evidence = f"No record names the kind of tape. The repair would cure {count_of(signs, 'word')}."
    lost = doubtful = np.zeros(len(code), np.bool_)
    if repairing := assume(settings, REPAIR, evidence) == "yes":
        word, lost = word10.repair(code, word, assume_codes(settings))
        doubtful = _follows_unknown(raw, block_quality)
    elif signs:
        doubtful = word10.at_risk(code)

    frame, found = frame_of(raw["address"], raw.pop("frames_before"), frames.address)
    found[found] = frames.lines_on[frame[found]]
    new = found & is_new_event(code, raw["repeated"])
    words = {"word10": word, "word10_lost": lost, "word10_doubtful": doubtful}
    words["bad_parity"] = raw["bad_parity"] != 0
    events = Events(frame[new], choose(raw | words, new), layout, -EVENT_TO_FRAME_BITS)

    message = "Word 10 cannot be repaired in {} (an inversion failure), and is left out."
    findings = frames.findings("data-quality", frame[new & lost], message, events.bit("word10"))
    if signs and not repairing:
        message = (
            f"This looks like an RMR tape: in {count_of(signs, 'event')}, word 10 is impossible "
            "unless it was decoded by the previous event's code. Events at risk are flagged. "
            f"Give the option {REPAIR.name}=yes to repair them."
        )
        tape = frames.sequences.units.tape
        findings.append(tape.finding("data-quality", message, record_of(int(raw["address"][0]))))
    return events, findings


def _follows_unknown(raw: Raw, block_quality: Flags) -> Mask:
    """Whether the B record before each may be lost: it is the first, or follows a bad block."""
    faults_before = np.append(0, np.cumsum(block_quality != 0))
    block = record_of(raw["address"])
    return np.append(True, faults_before[block[1:] + 1] > faults_before[block[:-1]])[: len(block)]
