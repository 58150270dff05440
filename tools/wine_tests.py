"""The tests that Python for Windows can run under Wine. `wine.sh` starts this."""

import re
import sys

import pytest

FOLDERS = [
    "test/windows",
    "test/core",
    "test/raster",
    "test/jobs",
    "test/released",
    "test/fusion/test_brovey.py",
]
_NO_DRIVER = "that build of GDAL lacks the format"
# Patterns of test ids, and why those tests cannot run there
LEFT_OUT = {
    r"netcdf|subdataset": "Wine 8 aborts in the netCDF library",
    r"envi|nitf|erdas|\.(img|pix|ntf|bil|bsq|dat)\b": _NO_DRIVER,
    r"legacy_code_page|another_number_of_bands|tiled_delivery": _NO_DRIVER,
    r"test_cmd.*%OS%": "Wine's cmd drops text between two percent signs",
}


class UnderWine:
    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self, collector):
        report = yield
        if absent := re.search(r"No module named '(qgis|skimage)'", report.longreprtext):
            report.outcome = "skipped"
            report.longrepr = (str(collector.path), 1, f"it needs {absent[1]}")
        return report

    def pytest_collection_modifyitems(self, items):
        for item in items:
            reasons = [why for ids, why in LEFT_OUT.items() if re.search(ids, item.nodeid)]
            if "run" in item.fixturenames:
                reasons.append("it needs QGIS")
            if reasons:
                item.add_marker(pytest.mark.skip(reason=reasons[0]))


if __name__ == "__main__":
    arguments = ["-p", "no:cacheprovider", *(sys.argv[1:] or FOLDERS)]
    sys.exit(pytest.main(arguments, plugins=[UnderWine()]))
