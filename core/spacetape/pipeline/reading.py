"""From an input to its tapes, with the formats' help where the framing is in doubt."""

from spacetape.decoding.options import Settings
from spacetape.model.tape import Tape
from spacetape.pipeline.recognition import recognise
from spacetape.pipeline.request import Request
from spacetape.tape.inputs import Input, Unreadable, read_input
from spacetape.tape.memory import tape_from_records


def read_tapes(item: Input, request: Request) -> list[Tape | Unreadable]:
    return read_input(item, request.container, _is_flat)


def _is_flat(sample: bytes, is_whole: bool) -> bool:
    """Whether a format reads these first bytes without a fault, so that none can be framing.

    Telemetry is so regular that it often passes for a damaged container.
    """
    tape, format, _ = recognise(tape_from_records([[sample]], "the first records"), None)
    if format is None:
        return False
    findings = [*tape.findings, *format.decode(tape, Settings(tape.name)).findings]
    # The end of a sample cuts through a record, which may cost the one before it too.
    judged = len(tape) if is_whole else len(tape) - 2
    errors = (finding for finding in findings if finding.severity == "error")
    return judged > 0 and all((finding.record or 0) > judged for finding in errors)
