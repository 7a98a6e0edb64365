"""`ogo6-experiment`."""

from spacetape.decoding.format import Format
from spacetape.formats.ogo6.channels import PRESETS
from spacetape.formats.ogo6.experiment.decode import decode
from spacetape.formats.ogo6.experiment.describe import describe
from spacetape.formats.ogo6.experiment.layout import ALIGNMENT, TIME_FORM
from spacetape.formats.ogo6.experiment.recognise import detect, find_records
from spacetape.formats.ogo6.options import FRAME_LENGTH, SHIFT_MASKS, VOLTS_PER_COUNT

EXPERIMENT = Format(
    id="ogo6-experiment",
    title="OGO-6 F-20 experiment tape",
    detect=detect,
    decode=decode,
    describe=describe,
    find_records=find_records,
    options=(ALIGNMENT, TIME_FORM, FRAME_LENGTH, SHIFT_MASKS, VOLTS_PER_COUNT),
    presets=PRESETS,
)
