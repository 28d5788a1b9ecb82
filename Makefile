PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
LOWEST := $(subst .venv/,.venv-lowest/,$(BIN))
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test test-lowest lint docs pages validate benchmark

run: .venv/installed
	$(BIN)/mse run bluefin --out results

test: .venv/installed-dev
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

# The oldest release of each dependency that pyproject.toml allows. TESTS narrows the tests.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	$(LOWEST)/python -m pip install --quiet uv
	$(LOWEST)/uv pip install --quiet --python $(LOWEST)/python --resolution lowest-direct --editable ".[cluster]"
	$(LOWEST)/uv pip install --quiet --python $(LOWEST)/python hypothesis ipykernel jsonschema nbclient playwright psutil pytest
	$(LOWEST)/python -m pytest --quiet $(TESTS)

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
	$(BIN)/mse schema > docs/study.schema.json

validate: .venv/installed-dev
	$(BIN)/pytest --quiet --optimised -m "validation or optimised" --write-validation-page

benchmark: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) ".[dev]"
	touch $@
