# Every target installs what it lacks, on Debian 12 or later. docs/development.md lists them.
SYSTEM_PYTHON ?= /usr/bin/python3
VENV ?= .venv
PYTHON := $(VENV)/bin/python
TOOLS := $(VENV)/.installed
export QT_QPA_PLATFORM ?= offscreen

.PHONY: help demo test lint zip wheel install bench docs screenshots test-chroot test-wine clean qgis

help:
	@echo "make demo [PAN=pan.tif MS=ms.tif]   sharpen a scene through qgis_process"
	@echo "make test                           ruff, mypy and pytest"
	@echo "make zip | install                  the plugin, into dist/ or into your QGIS profile"
	@echo "make bench [CASES=...]              speed, memory and accuracy, into docs/"
	@echo "make docs                           the reference, the bibliography and the papers' findings"
	@echo "make test-chroot [SUITE=trixie]     the tests on a newer Debian's QGIS (needs root)"
	@echo "make test-wine                      the tests that need no QGIS, on Python for Windows"

qgis:
	@sh tools/need.sh qgis python3-qgis qgis-providers python3-scipy python3-gdal gdal-bin \
		libopenblas0-pthread

# QGIS serves Debian's own Python, and was built against its numpy: pip must not replace that.
$(TOOLS): test/requirements.txt | qgis
	@sh tools/need.sh python3-venv
	$(SYSTEM_PYTHON) -m venv --system-site-packages $(VENV)
	$(SYSTEM_PYTHON) -c "import numpy, scipy; \
		print(f'numpy=={numpy.__version__}\nscipy=={scipy.__version__}')" > $(VENV)/system.txt
	$(PYTHON) -m pip install --quiet -r test/requirements.txt -c $(VENV)/system.txt
	touch $@

demo: qgis
	$(SYSTEM_PYTHON) tools/demo.py

lint: $(TOOLS)
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) tools/package.py stage $(VENV)/staged
	$(PYTHON) -m mypy $(VENV)/staged/panfuse

test: lint
	@sh tools/need.sh git chromium fonts-dejavu-core
	$(PYTHON) -m pytest

zip:
	python3 tools/package.py zip dist

wheel: $(TOOLS)
	$(PYTHON) tools/package.py wheel dist

install:
	python3 tools/package.py install

bench: $(TOOLS)
	$(PYTHON) test/bench/run.py $(CASES)

docs: $(TOOLS)
	$(PYTHON) tools/reference.py
	$(PYTHON) tools/bibliography.py
	$(PYTHON) tools/findings.py

screenshots: qgis
	@sh tools/need.sh xvfb xauth chromium fonts-dejavu-core
	$(SYSTEM_PYTHON) tools/screenshots.py

test-chroot:
	sh tools/chroot.sh $(or $(SUITE),trixie)

test-wine: $(TOOLS)
	sh tools/wine.sh $(PYTHON) $(TESTS)

clean:
	rm -rf build dist .mypy_cache .pytest_cache .ruff_cache
