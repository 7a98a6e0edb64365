"""What a plot shows, for the window and for figures alike. Knows no Qt."""

from spacetape.figures.cells import RELATIVE_COLOURS, ZERO_COLOUR, SectorImage
from spacetape.figures.charts import (
    CLEAR_SIGNIFICANCE,
    EMPTY_BIN,
    BinnedPoints,
    DispersionSpec,
    PolarSpec,
    ProfileSpec,
    PulseHeightSpec,
    Species,
    SpectrumSpec,
    column_title,
    count_title,
    drawn_species,
    height_title,
    index_text,
    listed_points,
    polar_angles,
    polar_labels,
    species_of,
    spectrum_facts,
    spectrum_quantities,
    spectrum_titles,
)
from spacetape.figures.coverage import BREAK_PIXELS, BrokenScale, Coverage, RecordTimes
from spacetape.figures.marks import Marks, Runs, runs_of
from spacetape.figures.names import (
    ChannelName,
    archive_name,
    channel_name,
    first_sentence,
    is_intensity,
    is_logarithmic,
    offered_channels,
    spoken_name,
    unit_of,
)
from spacetape.figures.numbers import amplitude_text, direction_text, measured_text, value_text
from spacetape.figures.onset_table import OnsetTable, onset_range, range_text
from spacetape.figures.panels import ChannelRef, Display, Panel, check_condition
from spacetape.figures.presets import (
    archives_shown,
    by_energy,
    default_panels,
    panel_of,
    panels_for,
    panels_named,
    preset_names,
    preset_panels,
    sectored_channels,
    with_channels,
    without_channel,
)
from spacetape.figures.printing import (
    FigureSpec,
    draw_dispersion_on,
    draw_figure,
    write_figure,
    write_report,
)
from spacetape.figures.probes import CurveProbe, Line, SectorProbe, origin_near
from spacetape.figures.request import GROUPINGS, Arrangement, choose_plot, plot
from spacetape.figures.saved_view import (
    VIEW_SUFFIX,
    Interval,
    SavedInput,
    SavedView,
    read_view,
    write_view,
)
from spacetape.figures.scales import FLOOR_HEIGHT, DataRange, TimeScale, ValueScale, why_no_axis
from spacetape.figures.scope import Scope
from spacetape.figures.searches import Search
from spacetape.figures.spec import Curve, FigureTraces, LegendEntry, PlotSpec, TraceSource
from spacetape.figures.spectrogram import Spectrogram, SpectrogramProbe, spectrogram_panels
from spacetape.figures.strokes import Pen, Stroke
from spacetape.figures.style import (
    FIGURE_KINDS,
    FONT_SIZES,
    INCHES,
    FigureStyle,
    artist_label,
    figure_kind,
    parse_size,
)
from spacetape.figures.theme import DARK, LIGHT, Theme, mix
from spacetape.figures.ticks import (
    Ticks,
    date_text,
    linear_ticks,
    log_ticks,
    measurement_text,
    moment_text,
    number_text,
    short_time_labels,
    time_ticks,
)
from spacetape.figures.traces import Samples, Trace, TraceKey, Viewport, VisibleData
from spacetape.figures.values import Column, ValueTable, series_values, table_values
