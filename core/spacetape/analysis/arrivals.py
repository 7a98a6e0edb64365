"""Velocity dispersion: when particles left the Sun and how far they went, from their onsets."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spacetape.analysis.derived import derive, match_channels
from spacetape.analysis.expressions import expression
from spacetape.analysis.onsets import Onset, find_onsets, require_rise
from spacetape.analysis.sums import OpenSpan, between, in_millis
from spacetape.model.archive import Archive
from spacetape.model.channel import Channel
from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.quality import UNTRUSTED
from spacetape.model.series import Floats
from spacetape.model.times import DeadTimeLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LIGHT_SECONDS_IN_AU = 499.004784
# Rest energies in MeV, from CODATA 2018.
_PROTON, _ELECTRON, _ALPHA, _NUCLEON = 938.27209, 0.51099895, 3727.3794, 931.49410
_REST_ENERGIES = {
    **dict.fromkeys(("p", "h", "proton", "hydrogen"), _PROTON),
    **dict.fromkeys(("e", "electron"), _ELECTRON),
    **dict.fromkeys(("he", "alpha", "alpha particle", "helium"), _ALPHA),
}
_LONGEST_PATH_AU = 10
_SIGMAS_IN_RANGE = 4
"""An onset's range holds the true time in 95% of cases."""
_SECOND = np.timedelta64(1000, "ms")


@dataclass(frozen=True)
class ChannelOnsets:
    """The `onsets` of a `channel`, in time order. If there are none, `why_none` says why."""

    channel: Channel
    onsets: tuple[Onset, ...]
    why_none: str = ""


@dataclass(frozen=True)
class Arrival:
    """The `onset` in a `channel`, whose particles have the speed of light over `inverse_beta`.

    `error` is one standard deviation of the onset's time, in seconds.
    """

    channel: Channel
    inverse_beta: float
    onset: Onset
    error: float


@dataclass(frozen=True)
class Dispersion:
    """The straight line `onset = release + path_length / (β c)`.

    Attributes:
        path_length, path_length_error: In AU.
        release, release_error: The time at the Sun. The 8.3 minutes that light takes are not added.
        reduced_chi_square: Of the fit; NaN for two channels. Above 1, it has widened the errors.
        arrivals: An `Arrival` for each channel that was used, the fastest first.
        left_out: For each other channel's name, why it was not used.
        simulated: Whether a simulator made the data.
    """

    path_length: float
    path_length_error: float
    release: np.datetime64
    release_error: np.timedelta64
    reduced_chi_square: float
    arrivals: tuple[Arrival, ...]
    left_out: Mapping[str, str]
    simulated: bool = False

    def expected(self, inverse_beta: Floats) -> np.ndarray:
        """The onsets that the line gives for these values of `inverse_beta`, as `datetime64`."""
        return self.release + _SECOND * (inverse_beta * self.path_length * LIGHT_SECONDS_IN_AU)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the fit on the matplotlib axes `ax`, or on new ones, and return those."""
        from spacetape.notebook import plot_dispersion

        return plot_dispersion(self, ax)


def inverse_beta(channel: Channel) -> float:
    """The speed of light over that of the channel's particles, at its geometric mean energy."""
    low, high = channel.passband_mev or (0, 0)
    if not 0 < low < high < math.inf:
        raise SpacetapeError("Its passband is unknown.")
    rest = _REST_ENERGIES.get(channel.species.strip().casefold().removesuffix("s"))
    if "/" in channel.energy_unit and rest not in (_PROTON, _ELECTRON):
        rest = _NUCLEON
    if rest is None:
        raise SpacetapeError("The mass of its particles is unknown.")
    gamma = 1 + math.sqrt(low * high) / rest
    return gamma / math.sqrt(gamma**2 - 1)


def dispersion(
    archive: Archive,
    channels: str | Iterable[str],
    background: OpenSpan,
    *,
    span: OpenSpan | None = None,
    factor: float = 2.0,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = UNTRUSTED,
) -> Dispersion:
    """Fit the first onset of each channel against 1/β, to give a `Dispersion`.

    Args:
        archive: Holds the channels.
        channels: Names or labels, with wildcards, such as `P*`.
        background: A quiet `(from, to)` before the event.
        span: The times in which to look for onsets. By default, all from the background on.
        factor: A rise to about this many times the background, or more, is looked for.
        dead_time: The counters' dead time to correct for, in seconds or such as `2us`.
        leave_out: Samples with any of these `Quality` flags are not used.
    """
    found = onsets_by_channel(
        archive,
        channels,
        background,
        span=span,
        factor=factor,
        dead_time=dead_time,
        leave_out=leave_out,
    )
    return fit_arrivals(archive, found)


def onsets_by_channel(
    archive: Archive,
    channels: str | Iterable[str],
    background: OpenSpan,
    *,
    span: OpenSpan | None = None,
    factor: float = 2.0,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = UNTRUSTED,
) -> list[ChannelOnsets]:
    """The `ChannelOnsets` of each of the `channels` in the `archive`.

    `background`, `span`, `factor`, `dead_time` and `leave_out` are as for `dispersion`.
    """
    require_rise(factor)
    matched = match_channels(archive, channels)
    names = list(dict.fromkeys(_counter_of(archive, name) for name in matched))
    found, after = [], (in_millis(background)[0], None)
    for done, name in enumerate(names):
        checkpoint("Finding onsets", done, len(names))
        series = derive(archive, name, dead_time=dead_time)
        try:
            during, quiet = between(series, span or after), between(series.unselected(), background)
            onsets, why_none = find_onsets(during, quiet, factor, leave_out), "It has no onset."
        except Cancelled:
            raise
        except SpacetapeError as error:
            onsets, why_none = [], str(error)
        found.append(ChannelOnsets(series.channel, tuple(onsets), "" if onsets else why_none))
    return found


def _counter_of(archive: Archive, name: str) -> str:
    """A flux rises with its counter, which has the counts that the search needs."""
    wanted = expression(archive, name)
    return wanted.operands[0].name if wanted.operation == "flux" else name


def fit_arrivals(archive: Archive, found: Sequence[ChannelOnsets]) -> Dispersion:
    """As `dispersion`, for onsets that are already found."""
    names, arrivals, left_out = [one.channel.name for one in found], [], {}
    for one in found:
        try:
            _refuse_twin(archive, one.channel, names)
            arrivals.append(_arrival(one, inverse_beta(one.channel)))
        except SpacetapeError as error:
            left_out[one.channel.name] = str(error)
    first = min((arrival.onset.time for arrival in arrivals), default=None)
    for arrival in arrivals:
        longest = _LONGEST_PATH_AU * LIGHT_SECONDS_IN_AU * arrival.inverse_beta
        if (arrival.onset.time - first) / _SECOND > longest:
            left_out[arrival.channel.name] = "Its onset is too late to belong to the first event."
    used = [arrival for arrival in arrivals if arrival.channel.name not in left_out]
    return _fit(sorted(used, key=lambda arrival: arrival.inverse_beta), left_out, archive.simulated)


def _refuse_twin(archive: Archive, channel: Channel, names: list[str]) -> None:
    """A counter and its sectors count the same particles, so they are one measurement."""
    if channel.sectors and channel.label in archive.series:
        twin = expression(archive, channel.label).name
        if twin != channel.name and twin in names:
            raise SpacetapeError(f"It counts the same particles as {twin}.")


def _arrival(found: ChannelOnsets, slowness: float) -> Arrival:
    if not found.onsets:
        raise SpacetapeError(found.why_none)
    onset = found.onsets[0]
    if onset.earliest is None:
        raise SpacetapeError("Its rise may have begun before the data did.")
    seconds = (onset.latest - onset.earliest) / _SECOND
    return Arrival(found.channel, slowness, onset, max(float(seconds), 1e-3) / _SIGMAS_IN_RANGE)


def _fit(arrivals: list[Arrival], left_out: dict[str, str], simulated: bool) -> Dispersion:
    x = np.array([arrival.inverse_beta for arrival in arrivals])
    if len(set(x)) < 2:
        reasons = " ".join(f"{name}: {why}" for name, why in list(left_out.items())[:12])
        raise SpacetapeError(
            "A dispersion needs onsets at two speeds or more. Choose other channels or another "
            f"background, or give passbands and species in a calibration file. {reasons}".strip()
        )
    origin = arrivals[0].onset.time
    y = np.array([(arrival.onset.time - origin) / _SECOND for arrival in arrivals])
    weights = 1 / np.array([arrival.error for arrival in arrivals])
    design = np.column_stack([x, np.ones(len(x))]) * weights[:, None]
    covariance = np.linalg.inv(design.T @ design)
    slope, intercept = line = covariance @ design.T @ (y * weights)
    chi_square = ((design @ line - y * weights) ** 2).sum() / (len(x) - 2 or np.nan)
    slope_error, intercept_error = np.sqrt(np.diag(covariance) * np.fmax(chi_square, 1))
    return Dispersion(
        float(slope / LIGHT_SECONDS_IN_AU),
        float(slope_error / LIGHT_SECONDS_IN_AU),
        origin + _SECOND * intercept,
        _SECOND * intercept_error,
        float(chi_square),
        tuple(arrivals),
        left_out,
        simulated,
    )
