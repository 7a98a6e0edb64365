import numpy as np

from spacetape.decoding.frames import Frames, State, flags
from spacetape.decoding.series import SeriesBuilder, Timing
from spacetape.model.address import address_of
from spacetape.model.channel import Channel
from spacetape.model.columns import Derived
from spacetape.model.frame_times import FrameTimes
from spacetape.model.quality import Quality
from spacetape.model.table import Heading
from spacetape.model.times import NO_TIME
from spacetape.tape.sources import tape_from_records


def frames_at(*starts, duration=8000):
    tape, count = tape_from_records([[b"x"] * len(starts)], "t"), len(starts)
    times = FrameTimes(
        tape, address_of(np.arange(count)), np.array(starts), np.full(count, duration)
    )
    return Frames(times, np.zeros(count, np.uint16))


def test_values_that_share_a_frame_have_their_own_periods_and_addresses():
    counts, kept = np.arange(6).reshape(3, 2), np.array([[1, 1], [1, 1], [0, 1]], bool)
    series = SeriesBuilder(frames_at(0, NO_TIME, 16_000)).series(
        Channel("P"), counts=counts, bits=[8, 24], timing=Timing.evenly(2), kept=kept
    )
    assert series.counts.tolist() == [0, 1, 5]
    assert series.start.astype(int).tolist() == [0, 4000, 20_000]
    assert series.live_time.tolist() == [4, 4, 4]
    assert series.rows.read("address").tolist() == address_of([0, 0, 2], [8, 24, 24]).tolist()


def test_a_column_that_is_worked_out_from_the_counts_keeps_to_their_samples():
    counts, kept = np.arange(4).reshape(2, 2), np.array([[1, 0], [1, 1]], bool)
    series = SeriesBuilder(frames_at(0, 8000)).series(
        Channel("P"),
        counts=counts,
        variance=Derived(counts, np.square),
        bits=[8, 24],
        timing=Timing.evenly(2),
        kept=kept,
    )
    assert series.rows.read("variance").tolist() == [0, 4, 9]


def test_sectors_share_the_live_time_and_lead_to_their_own_words():
    def locate(frame, bit):
        return address_of(2 * frame + bit // 16, bit % 16)

    series = SeriesBuilder(frames_at(0, 8000), locate=locate).series(
        Channel("S", sectors=2), counts=np.ones((2, 2)), bits=[8, 16], kept=np.array([False, True])
    )
    assert series.live_time.tolist() == [4]
    words = series.rows.read("address")[:, None] + series.rows.read("sector_offset")
    assert words.tolist() == [address_of([2, 3], [8, 0]).tolist()]


def test_a_state_goes_to_the_samples_that_were_counted_in_it_not_those_read_in_it():
    frames = frames_at(0, 8003, 15_998, 24_000)
    power_off = State.of(frames.times, flags(np.array([0, 1, 0, 0]), Quality.DATA_DOUBTFUL))
    build = SeriesBuilder(frames, states=[power_off])
    late = build.series(Channel("P"), counts=np.ones(4), bits=0, timing=Timing(starts=(-1,)))
    long = build.series(Channel("P"), counts=np.ones(4), bits=0, timing=Timing((-3,), length=3))
    assert (late.quality > 0).tolist() == [False, False, True, False]
    assert (long.quality > 0).tolist() == [False, False, True, True]


def test_a_state_holds_up_to_the_middle_of_a_gap_whatever_the_order_of_the_frames():
    state = State.of(
        frames_at(100_000, 0, 8000).times, np.array([2, 1, 9]), np.array([1, 1, 0], bool)
    )
    assert state.at([-5, 53_000, 55_000]).tolist() == [1, 1, 2]
    assert state.varies(np.array([0, 50_000]), 8000).tolist() == [False, True]


def test_a_table_has_a_row_at_the_start_of_each_frame_that_has_a_time():
    build = SeriesBuilder(frames_at(0, NO_TIME, 16_000))
    table = build.table("status", {"volts": (Heading("Bus voltage"), np.array([27, 28, 29]))})
    assert (table["time"].astype(int).tolist(), table["volts"].tolist()) == ([0, 16_000], [27, 29])


def test_a_column_of_a_row_that_spans_blocks_leads_to_its_own_word():
    def locate(frame, bit):
        return address_of(2 * frame + bit // 16, bit % 16)

    volts = Heading(bit=12), np.array([27, 28])
    build = SeriesBuilder(frames_at(0, 8000), locate=locate)
    table = build.table("status", {"volts": volts}, bits=8, may_span=True)
    assert table.as_series("volts").rows.read("address").tolist() == address_of([1, 3], 4).tolist()


def test_frames_that_are_kept_each_keep_their_own_length():
    frames = frames_at(0, 144, 288, 306, 324, duration=[144, 144, 18, 18, 144])
    series = SeriesBuilder(frames).series(
        Channel("P"),
        counts=np.arange(5),
        bits=0,
        timing=Timing((-1.5,), length=1.5),
        kept=np.isin(np.arange(5), [1, 3, 4]),
    )
    assert series.counts.tolist() == [1, 3, 4]
    assert series.start.astype(int).tolist() == [144 - 216, 306 - 27, 324 - 216]
    assert series.stop.astype(int).tolist() == [144, 306, 324]
    assert series.live_time.tolist() == [0.216, 0.027, 0.216]


def test_what_was_counted_before_a_frame_takes_the_length_of_the_frame_before():
    frames = frames_at(0, 8000, duration=[8000, 2000])
    series = SeriesBuilder(frames, before_ms=np.array([8000, 8000])).series(
        Channel("P"), counts=np.ones((2, 2)), bits=[0, 8], timing=Timing((-1, 0), parts=2)
    )
    assert series.start.astype(int).tolist() == [-4000, 0, 4000, 8000]
    assert series.live_time.tolist() == [4, 4, 4, 1]


def test_a_counter_that_closes_early_ends_its_sample():
    build = SeriesBuilder(frames_at(0, 8000), longest_ms=np.array([[3001], [9000]]))
    series = build.series(Channel("P"), counts=np.ones(2), bits=0)
    assert series.start.astype(int).tolist() == [0, 8000]
    assert series.stop.astype(int).tolist() == [3001, 16_000]
