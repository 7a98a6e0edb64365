"""Where a finding leads."""

from spacetape.model import Finding, Origin, Span, widened
from spacetape_browser.docks.findings.listing import span_of
from spacetape_browser.plotting import plotted
from spacetape_browser.state import Place, State

_LEAST_CONTEXT_MS = 60_000
_MOST_COPIES = 24


def go_to_finding(state: State, finding: Finding, *, other: bool = False) -> None:
    """Jump to its record and time; with `other`, to the second place that it concerns."""
    own = Origin(finding.tape, finding.file or 0, finding.record or 1)
    origin = finding.other if other and finding.other else own
    found = state.tape_named(origin.tape)
    if found is None or not len(found[1].tape):
        return
    decoded, tape = found[1], found[1].tape
    # Damage at the very end of a tape or file lies past its last whole record.
    records = tape.records_of(origin.file if tape.has_file(origin.file) else tape.file_numbers[0])
    index = records[min(origin.record, len(records)) - 1]
    view: Span | None
    if span := span_of(finding) or (finding.record and decoded.span(range(index, index + 1))):
        view = widened(span, 1.0, at_least=_LEAST_CONTEXT_MS)
    else:
        view = view_of_records(state, decoded.span(None if finding.file is None else records))
    state.jump(Place(tape.origin(index)), view)


def view_of_records(state: State, span: Span | None) -> Span | None:
    return span and widened(state.with_samples(span), 0.04, at_least=1)


def show_both_copies(state: State, overlap: Finding) -> None:
    """Zoom to its start, so far that the plots draw each sample and its superseded copy."""
    found, span = state.tape_named(overlap.tape), span_of(overlap)
    if not (found and span):
        return
    archive, (start, stop) = found[0], span
    shown = [channel.name for channel in plotted(state) if channel.archive == archive.title]
    doubled = [name for name in shown if name in archive.superseded]
    for name in doubled or archive.superseded:
        rows = archive.superseded[name].rows.between(start, stop)
        if len(rows) > _MOST_COPIES:
            stop = max(int(rows.slice(_MOST_COPIES, _MOST_COPIES + 1).read("time")[0]), start + 1)
    state.set_display(average=None, dead_time=0.0)
    state.jump(view=widened((start, stop), 0.25))


def describe(finding: Finding) -> str:
    """The whole message, and where it applies."""
    where = [finding.tape]
    if finding.file is not None:
        where.append(f"file {finding.file:,}")
    if finding.record and finding.records > 1:
        where.append(f"{finding.records:,} records from record {finding.record:,}")
    elif finding.record:
        where.append(f"record {finding.record:,}")
    if finding.offset is not None:
        where.append(f"byte {finding.offset:,}")
    return f"{finding.message}\n{', '.join(where)}"
