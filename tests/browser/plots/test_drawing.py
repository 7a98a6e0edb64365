"""What the plots show, judged on their pixels and their words."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from spacetape.figures.panels import ChannelRef, Panel
from spacetape.figures.theme import LIGHT
from spacetape.model.channel import Channel
from spacetape.model.finding import Finding
from spacetape.model.quality import Quality
from spacetape.model.times import as_datetime
from spacetape_browser.plots.stack import PlotStack
from spacetape_browser.state import Place
from tests.analysis.made import make_series
from tests.browser.plots.bench import Bench, P, S, at, has_colour
from tests.support import page, toy_archive

BLUE = LIGHT.curve(0)
FEW_AND_MANY = pytest.mark.parametrize("pages", [60, 6000])


def plot(qtbot, pages, **arguments):
    return Bench.of(qtbot, PlotStack, toy_archive([list(pages)]), **arguments)


def column(bench, moment, panel=0):
    frame = bench.widget.rows[panel].rect.toRect()
    x = bench.widget.time_position(moment).x()
    return bench.picture()[frame.top() + 9 : frame.bottom(), x]


def texts(bench):
    return [text for _, text in bench.widget.readout()]


@FEW_AND_MANY
def test_the_line_breaks_at_a_gap_and_a_lone_sample_shows(qtbot, pages):
    third = pages // 3
    numbers = [*range(third), pages // 2, *range(2 * third, pages)]
    bench = plot(qtbot, map(page, numbers))
    assert has_colour(column(bench, at(third / 2)), BLUE).any()
    for inside_gap in (0.4 * pages, 0.6 * pages):
        blueness = column(bench, at(inside_gap))
        assert (blueness[:, 2] - blueness[:, 0] < 20).all()
    lone = bench.widget.sample_position(P, third)
    around = bench.picture()[lone.y() - 3 : lone.y() + 4, lone.x() - 3 : lone.x() + 4]
    assert has_colour(around, BLUE).sum() >= 9


@FEW_AND_MANY
def test_a_spike_reaches_its_value_and_a_zero_marks_the_floor(qtbot, pages):
    counts = {pages // 4: 250, pages // 2: 0}
    bench = plot(qtbot, (page(n, counts.get(n, 100)) for n in range(pages)))
    bench.state.set_display(error_bars=False, shade_findings=False)
    scale = bench.settle().panels[0].scale
    tick = dict(zip(scale.ticks.labels, map(scale.place, scale.ticks.major), strict=True))
    expected = tick["10"] + (tick["20"] - tick["10"]) * np.log(2.5) / np.log(2)
    spike = QPoint(bench.widget.time_position(at(pages // 4 + 0.5)).x(), round(expected))
    assert bench.shows(BLUE, spike)
    assert not bench.shows(BLUE, spike - QPoint(0, 8))
    zero = bench.widget.sample_position(P, pages // 2)
    assert scale.floor == "0"
    assert zero.y() > scale.bottom
    assert bench.shows(BLUE, zero)
    assert not bench.shows(BLUE, zero + QPoint(30, 0))


def test_a_step_covers_its_accumulation_and_has_a_poisson_error_bar(qtbot):
    bench = plot(qtbot, [page(0, 100), page(1, 25), page(2, 100)])
    bench.state.set_panels([Panel((P,), log=False)])
    scale, stack = bench.settle().panels[0].scale, bench.widget
    step = has_colour(bench.picture()[round(scale.y(2.5)) - 1], BLUE).nonzero()[0]
    ends = [stack.time_position(at(n)).x() for n in (1, 2)]
    assert [step.min(), step.max()] == pytest.approx(ends, abs=2)

    with_bars = bench.picture()
    bench.state.set_display(error_bars=False)
    x = stack.time_position(at(1.5)).x()
    bar = (with_bars != bench.picture())[:, x - 1 : x + 2].any(axis=(1, 2)).nonzero()[0]
    assert [bar.min(), bar.max()] == pytest.approx([scale.y(3.0), scale.y(2.0)], abs=2)


@FEW_AND_MANY
def test_flagged_samples_are_pale_and_can_be_hidden(qtbot, pages):
    doubt = int(Quality.DATA_DOUBTFUL)
    bench = plot(qtbot, (page(n, quality=doubt * (n >= pages // 2)) for n in range(pages)))
    bench.state.set_display(error_bars=False)
    flagged = column(bench, at(0.75 * pages + 0.05))
    assert not has_colour(flagged, BLUE).any()
    assert (flagged[:, 2] - flagged[:, 0] > 40).any()
    bench.state.set_display(hide_flagged=True)
    hidden = column(bench, at(0.75 * pages + 0.05))
    assert (hidden[:, 2] - hidden[:, 0] < 20).all()
    bench.state.set_view((at(0.6 * pages), at(pages)))
    assert "flagged samples are hidden" in bench.settle().panels[0].message


def test_the_readout_gives_rates_counts_averages_and_corrected_rates(qtbot):
    bench = plot(qtbot, (page(n, 400 if n == 2 else 100) for n in range(12)), panels=[(P, S)])
    bench.hover(bench.widget.sample_position(P, 2))
    assert texts(bench)[0].startswith("1977-11-22 (day 326) 00:00:2")
    assert texts(bench)[1:] == [
        "protons 1–2 MeV  40.0 ± 2.0 counts/s",
        "S  4.00 ± 0.63 counts/s",
        "protons from toy1.tap, file 1, record 3",
    ]
    for changes, expected in (
        ({"quantity": "counts"}, ["protons 1–2 MeV  400 ± 20 counts", "S  40.0 ± 6.3 counts"]),
        ({"quantity": "rate", "average": "1min"}, ["protons 1–2 MeV  15.00 ± 0.50 counts/s"]),
        ({"average": None, "dead_time": 0.005}, ["protons 1–2 MeV  50.0 ± 2.5 counts/s"]),
    ):
        bench.state.set_display(**changes)
        bench.picture()
        assert texts(bench)[1 : 1 + len(expected)] == expected
    assert bench.widget.caption == "dead time 5000 µs · Toy"


def test_hidden_samples_stay_out_of_averages(qtbot):
    bench = plot(qtbot, [page(0, 100), page(1, 900, quality=int(Quality.DAMAGED)), page(2, 100)])
    bench.state.set_display(average="1min", hide_flagged=True)
    bench.state.set_cursor(at(1))
    bench.settle()
    assert texts(bench)[1] == "protons 1–2 MeV  10.00 ± 0.71 counts/s"


def test_an_average_says_how_much_of_its_period_it_covers(qtbot):
    bench = plot(qtbot, map(page, [*range(6), 9, 10, 11]))
    bench.state.set_display(average="1min")
    bench.hover(bench.settle().sample_position(P, 1))
    assert "protons covers 50% of its period, and begins at toy1.tap, file 1, record 7" in texts(
        bench
    )


def test_empty_places_say_why(qtbot):
    missing = ChannelRef(P.archive, "Q")
    bench = plot(qtbot, map(page, range(5)), panels=[(P,), (), (missing,), (ChannelRef("X", "P"),)])
    bench.state.set_sector_channel(S)
    bench.state.set_view((at(100), at(200)))
    bench.picture()
    messages = [row.message for row in bench.widget.rows]
    assert messages[0] == messages[4] == "No data in this time range."
    assert "empty" in messages[1]
    assert "no channel 'Q'" in messages[2]
    assert messages[3] == "X is not open."


def test_one_error_shows_among_a_hundred_thousand_findings(qtbot):
    archive = toy_archive([[page(n) for n in range(1000)]])

    def finding(kind, start):
        return Finding(kind, "<b>", "toy1.tap", 1, 1, as_datetime(start), as_datetime(start + 1))

    many = [finding("data-quality", at(0) + 50 * n) for n in range(100_000)]
    bench = Bench.of(
        qtbot, PlotStack, replace(archive, findings=[*many, finding("parity", at(250))])
    )
    top = round(bench.widget.panels[0].rect.top()) + 2

    def marked(colour, number):
        return bench.shows(colour, QPoint(bench.widget.time_position(at(number)).x(), top))

    assert marked(LIGHT.error, 250)
    assert marked(LIGHT.warning, 400)
    assert not marked(LIGHT.warning, 600)
    bench.state.set_cursor(at(250))
    assert texts(bench)[2] == "parity: <b>"
    bench.state.set_display(shade_findings=False)
    assert not marked(LIGHT.error, 250)


def test_the_current_record_is_marked_on_the_axis(qtbot):
    bench = plot(qtbot, map(page, range(10)))
    bench.state.set_place(Place(bench.state.archives[0].series["P"].origin(3)))
    marked = has_colour(bench.picture()[round(bench.widget.area.bottom()) + 1], LIGHT.text)
    ends = [bench.widget.time_position(at(n)).x() for n in (3, 4)]
    assert marked.nonzero()[0][[0, -1]].tolist() == pytest.approx(ends, abs=2)


@FEW_AND_MANY
def test_the_image_puts_each_sector_at_its_direction(qtbot, pages):
    beam = (0, 5, 5, 30, 5, 5, 5, 5)
    bench = plot(qtbot, (page(n, sectors=beam) for n in range(pages)))
    bench.state.set_sector_channel(S)
    image = bench.settle().rows[-1]
    points = [bench.widget.sample_position(S, pages // 2, sector) for sector in range(8)]
    picture = bench.picture()
    brightness = [picture[point.y(), point.x()].sum() for point in points]
    assert (np.argmax(brightness), np.argmin(brightness)) == (3, 0)
    assert [image.image.label(sector) for sector in image.image.order][::-3] == [
        "315°",
        "180°",
        "45°",
    ]
    bench.state.set_display(relative_sectors=True)
    bench.hover(points[3])
    assert texts(bench)[1] == "Sector 3 (135°)  24 counts/s, 4.00 × the spin average"
    red, _, blue = bench.picture()[points[3].y(), points[3].x() - 300]
    assert red > 3 * blue


def test_tm_mode_has_no_directions(qtbot):
    tm_mode = int(Quality.NO_DIRECTION)
    bench = plot(qtbot, (page(n, quality=tm_mode * (n >= 10)) for n in range(20)))
    bench.state.set_sector_channel(S)
    bench.picture()
    assert "TM mode where underlined" in bench.widget.rows[-1].title
    bench.state.set_view((at(12), at(20)))
    image = bench.settle().rows[-1]
    assert "TM mode: the sectors have no direction" in image.title
    assert image.image.label(3) == "3"
    assert "flagged" not in image.title


def test_the_image_overlines_or_hides_flagged_spins(qtbot):
    bench = plot(qtbot, (page(n, quality=int(Quality.DAMAGED) * (n == 3)) for n in range(9)))
    bench.state.set_sector_channel(S)
    top = round(bench.settle().rows[-1].rect.top())
    sound, flagged = (bench.widget.sample_position(S, index, sector=0) for index in (1, 3))
    assert bench.shows(LIGHT.faint_text, QPoint(flagged.x(), top - 2), reach=0)
    assert not bench.shows(LIGHT.faint_text, QPoint(sound.x(), top - 2), reach=0)
    bench.state.set_display(hide_flagged=True)
    assert bench.shows(LIGHT.background, flagged)
    assert not bench.shows(LIGHT.background, sound)


def test_spacecraft_share_the_axis_and_simulated_ones_say_so(qtbot):
    real = toy_archive([[page(n) for n in range(10)]])
    other = toy_archive([[page(n) for n in range(20, 30)]])
    other = replace(other, tapes=[replace(other.tapes[0], spacecraft="Other", simulated=True)])
    theirs = ChannelRef(other.title, "P")
    bench = Bench.of(qtbot, PlotStack, real, other, panels=[(P, theirs)])
    legend = [text for text, _ in bench.widget.panels[0].legend]
    assert legend == ["Toy protons 1–2 MeV (P)", "Other (simulated) protons 1–2 MeV (P)"]
    assert bench.shows(LIGHT.energy(1, 2), bench.widget.sample_position(theirs, 5))


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("size", [1, 9, 3000])
@pytest.mark.parametrize(
    "values", [[np.nan], [0.0], [-3.0, 2.0], [1e-80, 7e75], [np.inf, 1.0], [1e9, 1e9 + 1]], ids=str
)
def test_awkward_values_before_1970_are_drawn_and_read(qtbot, values, size, log):
    time = -(10**9) + 1000 * np.arange(size)
    shared = {"time": time, "duration": 0, "live_time": 0.0, "address": np.zeros(size, np.int64)}
    rate = np.resize(values, size)
    series = {
        "P": make_series(Channel("P"), rate=rate, **shared),
        "S": make_series(
            Channel("S", sectors=2), rate=np.c_[rate, rate], sector_offset=[0, 8], **shared
        ),
    }
    archive = replace(toy_archive([[page(0)]]), series=series, tables={})
    bench = Bench.of(qtbot, PlotStack, archive, size=(400, 300))
    bench.state.set_panels([Panel((P,), log)])
    bench.state.set_sector_channel(S)
    bench.settle().switch_cursors()
    bench.state.set_cursor(int(time[0]))
    frame = bench.widget.panels[0].rect.toRect()
    drawn = bench.picture()[frame.top() : frame.bottom() + 1]
    nothing = np.isnan(values[0]) or (size == 1 and np.isinf(values[0]))
    assert (drawn[:, :, 2] - drawn[:, :, 0] > 40).any() or nothing
    assert bool(bench.widget.panels[0].message) == nothing
    assert texts(bench)[0].startswith("1969-12-20 (day 354) 10:13:20")
