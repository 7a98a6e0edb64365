from spacetape.figures.panels import ChannelRef
from spacetape_browser.plotting import panels_for
from spacetape_browser.state import State
from tests.support import page, toy_archive


def test_channels_are_grouped_by_unit_even_if_their_background_is_unusable(qapp):
    state = State()
    state.set_archives([toy_archive([[page(0), page(1)]])])
    empty = "@19800101T000000..19800102T000000"
    groups = [["P", "S"], ["P/S"], [f"S.amplitude1{empty}", "S.amplitude2"], ["S.phase1"]]
    panels = panels_for(state, [ChannelRef("Toy toy", name) for g in groups for name in g])
    assert [[channel.name for channel in panel.channels] for panel in panels] == groups
