"""Spans of time, as the lists show them and jump to them."""

from spacetape.model.times import Span, format_time


def widened(span: Span, share: float, at_least: int = 0) -> Span:
    """With a margin on each side, as a share of its length."""
    margin = max(round((span[1] - span[0]) * share), at_least)
    return span[0] - margin, span[1] + margin


def overlap(one: Span, other: Span) -> bool:
    return one[0] < other[1] and other[0] < one[1]


def short_span(span: Span) -> str:
    """Such as `1977-11-22 10:00–12:30`: the longer the span, the less detail."""
    start, stop = (format_time(time) for time in span)
    if span[1] - span[0] >= 86_400_000:
        return f"{start[:10]} – {stop[5:10] if start[:4] == stop[:4] else stop[:10]}"
    end = 16 if span[1] - span[0] >= 600_000 else 19
    return f"{start[:end]}–{stop[11:end]}" + " +1d" * (start[:10] != stop[:10])
