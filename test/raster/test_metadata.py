"""What describes a band is read from wherever files keep it, in any code page."""

import numpy as np
import pytest
from osgeo import gdal
from support import files
from support.running import Log

from panfuse.algorithms.raster.image import Band
from panfuse.algorithms.raster.read.inputs import Inputs


def envi(folder, ms, lines, encoding="utf-8"):
    path = folder / "cube.dat"
    gdal.Translate(str(path), files.write(folder / "plain.tif", ms, 4), format="ENVI")
    (folder / "cube.dat.aux.xml").unlink(missing_ok=True)
    with (folder / "cube.hdr").open("ab") as header:
        header.write(lines.encode(encoding))
    return path


def bands_of(path, numbers=None):
    with Inputs(Log()) as inputs:
        return inputs.open(path, numbers).bands


def test_an_envi_header_describes_the_chosen_bands(tmp_path, ms):
    lines = (
        "wavelength units = Micrometers\nwavelength = {0.48, 0.55,\n 0.665, 0.805}\n"
        "fwhm = {0.07,0.088,0.066,0.096}\nbbl = {1,1,0,1}\nreflectance scale factor = 10000\n"
    )
    seen = [
        (band.wavelength, band.nanometres, band.fwhm_nanometres, band.bbl, band.reflectance_scale)
        for band in bands_of(envi(tmp_path, ms, lines), [4, 3])
    ]
    assert seen == [(0.805, 805, 96, True, 10000), (0.665, 665, 66, False, 10000)]


def test_a_list_for_another_number_of_bands_is_left_out(tmp_path, ms):
    assert {band.fwhm for band in bands_of(envi(tmp_path, ms, "fwhm = {70, 88}\n"))} == {None}


@pytest.mark.parametrize(
    ("domain", "tags"),
    [
        ("", {"WAVELENGTH": "665", "WAVELENGTH_UNIT": "nm", "BANDWIDTH": "30"}),
        ("", {"wavelength": "0.665", "fwhm": "0.03"}),
        ("", {"center_wavelength": "0.665", "full_width_half_max": "0.03"}),
        ("IMAGERY", {"CENTRAL_WAVELENGTH_UM": "0.665", "FWHM_UM": "0.030"}),
    ],
)
def test_wavelengths_in_band_tags(tmp_path, domain, tags):
    path = files.write(tmp_path / "m.tif", np.ones((4, 4), np.uint8))
    with files.updating(path) as dataset:
        dataset.GetRasterBand(1).SetMetadata(tags, domain)
    del dataset
    (band,) = bands_of(path)
    assert (band.nanometres, band.fwhm_nanometres) == (665, 30)


@pytest.mark.parametrize(
    ("value", "units", "expected"),
    [(1000, "Wavenumber", 10_000), (2.2, "µm", 2200), (5500, "Angstroms", 550), (3, "Index", None)],
)
def test_wavelength_units(value, units, expected):
    assert Band(wavelength=value, wavelength_units=units).nanometres == expected


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_names_in_a_legacy_code_page(tmp_path, pair, ms, sharpen, gdal_exceptions, encoding):
    names = ["Blau 0.48 µm", "Grün", "Rot €", "NIR"]
    lines = f"band names = {{{', '.join(names)}}}\nschlüssel = ä\n"
    sharpen(pair[0], envi(tmp_path, ms, lines, encoding), "cubic")
    assert [band.name for band in bands_of(sharpen.output)] == names
