"""Files of each format version. The first release simulated its tapes with `--records 3`."""

import lzma
from pathlib import Path

import cdflib
import pytest
from numpy.testing import assert_allclose, assert_equal

import spacetape
from spacetape.analysis.pyramid import pyramid_columns, pyramid_of
from spacetape.formats.registry import FORMATS
from spacetape.inspection.record import inspect_record
from tests.io.test_columns import assert_has_every_digit
from tests.support import page

FIXTURES = Path(__file__).parent / "fixtures"


def unpacked(name, folder):
    (folder / name).write_bytes(lzma.decompress((FIXTURES / f"{name}.xz").read_bytes()))
    return folder / name


@pytest.fixture(scope="module")
def every_format(tmp_path_factory):
    path = unpacked("every-format-v1.h5", tmp_path_factory.mktemp("released"))
    return {archive.format: archive for archive in spacetape.open_all(path)}


@pytest.mark.parametrize("format", FORMATS)
def test_every_stored_value_still_leads_to_its_field(every_format, format):
    archive = every_format[format]
    (decoded,) = archive.tapes
    for item in filter(len, [*archive.series.values(), *archive.tables.values()]):
        origin = item.origin(0)
        assert decoded.tape.read(decoded.tape.index_of(origin.file, origin.record))
    origin = archive.channel([*archive.series, *archive.column_names][0]).origin(0)
    record = inspect_record(decoded, decoded.tape.index_of(origin.file, origin.record))
    assert record.field_value_at(origin.bit) is not None


@pytest.mark.parametrize("format", FORMATS)
def test_stored_pyramids_agree_with_todays_weighting(every_format, format):
    """Only sectors are summed in a pyramid, and no sectored counter overflows."""
    for series in filter(len, every_format[format].series.values()):
        stored = pyramid_of(series.rows.pieces[0].block).nodes[:]
        built = pyramid_columns(series.rows)["nodes"]
        assert stored.dtype == built.dtype
        for name in built.dtype.names:
            assert_allclose(stored[name], built[name], rtol=1e-6)


def test_version_2_opens_whole(tmp_path):
    """It holds `wide_archive()`."""
    archive = spacetape.open(unpacked("converted-v2.h5", tmp_path))
    assert_has_every_digit(archive.tables["t"])
    assert archive.series["P"].counts.tolist() == [100]
    assert (archive.tapes[0].tape.read(0), archive.decoder_version) == (page(0), 2)


def test_a_cdf_keeps_the_variables_of_version_1(every_format, tmp_path):
    spacetape.export(every_format["imp-eis"], tmp_path / "new.cdf", channels=["A", "F1_1"])
    old, new = cdflib.CDF(FIXTURES / "selection-v1.cdf"), cdflib.CDF(tmp_path / "new.cdf")
    for name in old.cdf_info().zVariables:
        assert_equal(new.varget(name), old.varget(name), name)
