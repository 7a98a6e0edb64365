"""Drawing with matplotlib, which is slow to import: only `figures.printing` imports this."""

from spacetape.figures.drawing.charts import (
    draw_arrivals,
    draw_dispersion,
    draw_polar,
    draw_profiles,
    draw_pulse_heights,
    draw_spectrum,
)
from spacetape.figures.drawing.coverage import coverage_pictures
from spacetape.figures.drawing.time_plot import draw_time_plot
