import pytest
from osgeo import gdal

from panfuse.algorithms.raster.colours import bands_to_show, true_colour
from panfuse.algorithms.raster.image import Band


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("B2,B3,B4,B5,B6,B7", [2, 1, 0]),
        ("SR_B1,SR_B2,SR_B3,SR_B4,SR_B5,SR_B6,SR_B7", [3, 2, 1]),
        ("B1,B2,B3,B4,B5,B7", [2, 1, 0]),
        ("LE07_L1TP_B2,LE07_L1TP_B3,LE07_L1TP_B4", None),
        ("LC08_L1TP_B1,LC08_L1TP_B2,LC08_L1TP_B3,LC08_L1TP_B4", [3, 2, 1]),
        ("T33UUB_B04_10m,T33UUB_B03_10m,T33UUB_B02_10m,T33UUB_B08_10m", [0, 1, 2]),
        ("B1,B2,B3,B4,B5,B6,B7,B8,B8A,B9,B10,B11,B12", [3, 2, 1]),
        ("B5,B6,B7,B8A,B11,B12", None),
        ("Coastal Blue,Blue,Green I,Green,Yellow,Red-Edge,Red,Near infra-red", [6, 3, 1]),
        ("scene_nir,scene_blue,scene_green,scene_red", [3, 2, 1]),
        ("B,G,R,N", [2, 1, 0]),
        ("Band 1,Band 2,Band 3,Band 4", None),
    ],
)
def test_names_tell_the_colours(names, expected):
    assert true_colour([Band(name) for name in names.split(",")]) == expected


def test_tags_outrank_wavelengths_and_those_outrank_names():
    centres = [0.48, 0.56, 0.65, 0.66, 0.83]
    bands = [Band(f"B{4 - n}", wavelength=um, bbl=n != 2) for n, um in enumerate(centres)]
    assert true_colour(bands) == [3, 1, 0]
    tags = [gdal.GCI_GreenBand, gdal.GCI_RedBand, gdal.GCI_BlueBand]
    assert true_colour([Band(colour=x, wavelength=um) for x, um in zip(tags, centres)]) == [1, 0, 2]


def test_a_guess_avoids_empty_bands():
    assert bands_to_show([Band(empty=True), Band(), Band(), Band(), Band()]) == [3, 2, 1]
