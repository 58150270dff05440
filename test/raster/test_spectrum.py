"""Wavelengths and the rest of an ENVI header, from input to output."""

import numpy as np
import pytest
from osgeo import gdal
from support import files
from support.running import fuse_files

HEADER = """wavelength units = Nanometers
wavelength = {480, 550.5, 665, 805}
fwhm = {70, 88, 66, 96}
bbl = {1, 1, 0, 1}
reflectance scale factor = 10000
"""


@pytest.fixture
def cube(tmp_path, pair):
    gdal.Translate(str(tmp_path / "cube.bip"), pair[1], format="ENVI")
    (tmp_path / "cube.bip.aux.xml").unlink(missing_ok=True)
    with (tmp_path / "cube.hdr").open("a") as header:
        header.write(HEADER)
    return tmp_path / "cube.bip"


def header_of(path):
    """As a program other than GDAL would find it: without the .aux.xml file."""
    path.with_name(f"{path.name}.aux.xml").unlink()
    entries = gdal.Open(str(path)).GetMetadata("ENVI")
    return {
        key: [item.strip() for item in text.strip("{}").split(",")] for key, text in entries.items()
    }


@pytest.mark.parametrize(
    ("ending", "order"), [("dat", "bsq"), ("bsq", "bsq"), ("bil", "bil"), ("BIP", "bip")]
)
def test_an_envi_header_describes_the_chosen_bands(tmp_path, pair, cube, ending, order):
    output = tmp_path / f"sharp.{ending}"
    expected = files.read(fuse_files("brovey", pair[0], cube, tmp_path / "a.tif", bands=[4, 3]))
    fuse_files("brovey", pair[0], cube, output, bands=[4, 3])
    assert gdal.Open(str(output)).GetMetadataItem("fwhm", "ENVI")
    assert (
        header_of(output).items()
        >= {
            "wavelength": ["805", "665"],
            "wavelength_units": ["Nanometers"],
            "fwhm": ["96", "66"],
            "bbl": ["1", "0"],
            "reflectance_scale_factor": ["10000"],
            "interleave": [order],
        }.items()
    )
    assert (files.read(output) == expected).all()
    assert ".panfuse" not in (tmp_path / "sharp.hdr").read_text()


def test_a_geotiff_keeps_them_as_band_tags_and_hands_them_back_to_envi(tmp_path, pair, cube):
    between = fuse_files("brovey", pair[0], cube, tmp_path / "a.tif", bands=[2, 3])
    dataset = gdal.Open(between)
    band = dataset.GetRasterBand(1)
    assert band.GetMetadata().items() >= {"wavelength": "550.5", "fwhm": "88"}.items()
    assert band.GetMetadataItem("CENTRAL_WAVELENGTH_UM", "IMAGERY") == "0.5505"
    fuse_files("cubic", pair[0], between, tmp_path / "b.bsq", ratio=1)
    header = header_of(tmp_path / "b.bsq")
    assert (header["bbl"], header["reflectance_scale_factor"]) == (["1", "0"], ["10000"])


def test_envi_gets_one_unit_and_names_that_cannot_break_its_lists(tmp_path, pair, ms, cube):
    more = files.write(tmp_path / "swir.tif", ms[3].astype(np.uint16), 4)
    with files.updating(more) as dataset:
        dataset.GetRasterBand(1).SetDescription("SWIR, {grün}\nbands = 9")
        dataset.GetRasterBand(1).SetMetadata({"wavelength": "1.6", "wavelength_units": "um"})
    fuse_files("brovey", pair[0], cube, tmp_path / "a.bsq", bands=[1], ms_more=[more])
    header = header_of(tmp_path / "a.bsq")
    assert (header["wavelength"], header["bands"]) == (["480", "1600"], ["2"])
    assert header["band_names"][1:] == ["SWIR; (grün) bands : 9"]
    assert "fwhm" not in header and "reflectance_scale_factor" not in header
