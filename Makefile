PYTHON := .venv/bin/python

.PHONY: setup demo test test-windows lint format zip bench reference pictures

setup:
	@tools/setup

demo: setup
	$(PYTHON) -m microzone example rhine --out build/demo
	$(PYTHON) -m microzone example basin --out build/demo/synthetic

test: setup
	$(PYTHON) -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

test-windows: setup
	tools/test-windows $(TESTS)

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	tools/typecheck

format: setup
	.venv/bin/ruff check --fix .
	.venv/bin/ruff format .

zip: setup
	$(PYTHON) tools/build_zip.py dist

bench:
	@tools/setup ground,cluster,dev,peers
	$(PYTHON) -m benchmarks.run

reference: setup
	$(PYTHON) tools/write_reference.py
	tools/qgis-env $(PYTHON) tools/build_models.py

pictures: setup
	$(PYTHON) tools/draw_pictures.py
