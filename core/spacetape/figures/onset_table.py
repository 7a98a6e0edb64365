"""The onsets of several channels as rows of text, with their dispersion if they have one."""

from collections.abc import Sequence
from dataclasses import dataclass

from spacetape.analysis import onsets_by_channel
from spacetape.analysis.internal import Onset, fit_arrivals
from spacetape.figures.charts import DispersionSpec
from spacetape.figures.names import archive_name, channel_name
from spacetape.figures.panels import Display
from spacetape.model import Archive, SpacetapeError, Span, format_duration, format_time, to_millis


def onset_range(onset: Onset) -> Span:
    """In which it began. If that has no lower end, from its likeliest time."""
    return to_millis(onset.time if onset.earliest is None else onset.earliest), to_millis(
        onset.latest
    )


def range_text(onset: Onset) -> str:
    """Such as `−10 s / +20 s`."""
    time, (first, last) = to_millis(onset.time), onset_range(onset)
    before = "any earlier time" if onset.earliest is None else f"−{_in_seconds(time - first)}"
    return f"{before} / +{_in_seconds(last - time)}"


def _in_seconds(millis: int) -> str:
    """Rounded up, so that a range loses none of its confidence."""
    return format_duration(millis if millis < 1000 else -(-millis // 1000) * 1000)


@dataclass(frozen=True)
class OnsetTable:
    """A row for each onset, and for each channel that has none."""

    rows: list[tuple[str, ...]]
    ranges: list[Span | None]
    """Of each row's onset."""
    dispersion: DispersionSpec | str
    """Text says why there is none."""
    headings = ("Channel", "Onset (UTC)", "Range (95%)", "In the fit")

    @classmethod
    def of(
        cls,
        archive: Archive,
        channels: Sequence[str],
        background: Span,
        factor: float,
        display: Display,
    ) -> "OnsetTable":
        """Under the condition and the dead time of the `display`, from the background on."""
        kept = display.applied_to(archive)
        found = onsets_by_channel(
            kept, channels, background, factor=factor, dead_time=display.dead_time
        )
        found.sort(key=lambda one: channel_name(archive, one.channel.name).rank)
        remarks = {one.channel.name: one.why_none for one in found}
        dispersion: DispersionSpec | str
        try:
            fit = fit_arrivals(kept, found)
        except SpacetapeError as error:
            dispersion = str(error)
        else:
            facts = [f"where {display.where}"] * bool(display.where)
            dispersion = DispersionSpec(fit, archive, title=archive_name(archive), facts=facts)
            remarks |= {name: f"No. {why}" for name, why in fit.left_out.items()}
            remarks |= {one.channel.name: f"1/β = {one.inverse_beta:.2f}" for one in fit.arrivals}
        rows: list[tuple[str, ...]] = []
        ranges: list[Span | None] = []
        for one in found:
            name, remark = channel_name(archive, one.channel.name).brief, remarks[one.channel.name]
            for onset in one.onsets:
                rows.append(
                    (name, format_time(to_millis(onset.time))[:19], range_text(onset), remark)
                )
                ranges.append(onset_range(onset))
                remark = "No. It is not the first."
            if not one.onsets:
                rows.append((name, "none", "", remark))
                ranges.append(None)
        return cls(rows, ranges, dispersion)
