"""Exporting a selection of samples. It is slow to import, so it has a face of its own."""

from spacetape.io.csv import cells, finding_record, text_cell, time_cells, write_findings_csv
from spacetape.io.image import image_caveats, write_image
from spacetape.io.results import profile_rows, spectrum_rows, write_rows
from spacetape.io.selection import ExportRequest, count_rows
from spacetape.io.write import export, usual_tables, write_export
