"""Generated satellite products, laid out and named as the real ones are."""

import numpy as np
from osgeo import gdal

from . import files, scenes

SENTINEL2 = {"B01": 60, "B02": 10, "B03": 10, "B04": 10, "B05": 20, "B06": 20, "B07": 20}
SENTINEL2 |= {"B08": 10, "B8A": 20, "B09": 60, "B10": 60, "B11": 20, "B12": 20}
TWELVE = [code for code in SENTINEL2 if code != "B10"]
TILE = "T33UUB_20230601T101559"
# Each band as a mixture of the generated blue, green, red and near infrared
_MIXTURES = {
    "B01": (0.9, 0.1, 0, 0),
    "B02": (1, 0, 0, 0),
    "B03": (0, 1, 0, 0),
    "B04": (0, 0, 1, 0),
    "B05": (0, 0.2, 0.7, 0.3),
    "B06": (0, 0, 0.3, 1.1),
    "B07": (0, 0, 0.1, 1.6),
    "B08": (0, 0, 0, 2),
    "B8A": (0, 0, 0, 2.1),
    "B09": (0, 0, 0, 0.9),
    "B10": (0.05, 0, 0, 0),
    "B11": (0, 0, 1.5, 0.8),
    "B12": (0, 0, 1.6, 0.1),
}


def sentinel2_truth(size=96):
    """Every band at 10 m, as reflectance times 10,000."""
    visible = scenes.landscape((size, size), 1)
    return {code: np.tensordot(np.float32(mix), visible, 1) for code, mix in _MIXTURES.items()}


def sentinel2_bands(size=96, offset=0):
    """Every band at its own pixel size, as stored."""
    bands = {}
    for code, truth in sentinel2_truth(size).items():
        seen = truth if SENTINEL2[code] == 10 else scenes.reduce(truth, SENTINEL2[code] // 10)
        bands[code] = np.rint(seen + offset).astype(np.uint16)
    return bands


def write_band(path, values, metres):
    """A GeoTIFF, or by its ending a lossless JPEG 2000."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix != ".jp2":
        return files.write(path, values, metres)
    plain = files.write("/vsimem/band.tif", values, metres)
    gdal.Translate(str(path), plain, creationOptions=["REVERSIBLE=YES", "QUALITY=100"])
    gdal.Unlink(plain)
    return str(path)


def write_loose(folder, bands, name=lambda code: f"{code}.tif"):
    for code, values in bands.items():
        write_band(folder / name(code), values, SENTINEL2[code])
    return folder


def product_name(level, baseline):
    return f"S2B_MSIL{level}_20230601T101559_N{baseline.replace('.', '')}_R065_T33UUB_20230601T1317"


def mtd_text(level="2A", baseline="05.09"):
    prefix, tag = ("BOA_", "BOA_ADD_OFFSET") if level == "2A" else ("", "RADIO_ADD_OFFSET")
    offsets = "".join(f'<{tag} band_id="{n}">-1000</{tag}>\n' for n in range(13))
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<n1:Level-{level}_User_Product xmlns:n1="urn:product"><n1:General_Info>
<PRODUCT_URI>{product_name(level, baseline)}.SAFE</PRODUCT_URI>
<PROCESSING_BASELINE>{baseline}</PROCESSING_BASELINE>
<IMAGE_FILE>GRANULE/L{level}_T33UUB/IMG_DATA/{TILE}_B02</IMAGE_FILE>
<AOT_QUANTIFICATION_VALUE unit="none">1000.0</AOT_QUANTIFICATION_VALUE>
<{prefix}QUANTIFICATION_VALUE unit="none">10000</{prefix}QUANTIFICATION_VALUE>
{offsets if baseline >= "04.00" else ""}
<Spectral_Information bandId="8" physicalBand="B8A">
<Wavelength><CENTRAL unit="nm">864.0</CENTRAL></Wavelength>
</Spectral_Information>
</n1:General_Info></n1:Level-{level}_User_Product>
"""


def write_safe(folder, bands, level="2A", baseline="05.09", granule="T33UUB"):
    """With what could mislead: masks named after bands, and Level 2A's resampled copies."""
    safe = folder / f"{product_name(level, baseline)}.SAFE"
    tile, blank = safe / "GRANULE" / f"L{level}_{granule}", np.ones((16, 16), np.uint16)
    for code, values in bands.items():
        metres = SENTINEL2[code]
        if level == "1C":
            write_band(tile / "IMG_DATA" / f"{TILE}_{code}.jp2", values, metres)
        elif code != "B10":
            write_band(tile / f"IMG_DATA/R{metres}m/{TILE}_{code}_{metres}m.jp2", values, metres)
    for code, metres in [("B01", 20), ("B02", 20), ("B05", 60), ("SCL", 20)] * (level == "2A"):
        write_band(tile / f"IMG_DATA/R{metres}m/{TILE}_{code}_{metres}m.jp2", blank, metres)
    for code in ("B02", "B03"):
        write_band(tile / "QI_DATA" / f"MSK_DETFOO_{code}.jp2", blank, 10)
    (safe / f"MTD_MSIL{level}.xml").write_text(mtd_text(level, baseline))
    return safe
