PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test lint docs pages validate benchmark

run: .venv/installed
	$(BIN)/mse run bluefin --out results

test: .venv/installed-dev
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build

pages: .venv/installed-dev
	$(BIN)/python -X utf8 -m tests.reference > docs/reference/keys.md
	$(BIN)/python -X utf8 -m procedures.machinery.catalogue > docs/reference/catalogue.md

validate: .venv/installed-dev
	$(BIN)/pytest --quiet -m validation --write-validation-page

benchmark: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) ".[dev]"
	touch $@
