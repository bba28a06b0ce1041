PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := core assets geometry agents engine study viewer verification cli

.PHONY: demo quick test lint types check lowest bench docs

$(VENV)/.product: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.%: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@

demo: $(VENV)/.product
	test -f demo/study.toml || $(BIN)/musterline init demo
	$(BIN)/musterline run demo/study.toml --out demo/results

test: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

quick: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy reads the folders only if it finds the checkout under its package name.
types: $(VENV)/.dev
	scratch=$$(mktemp -d) && ln -s "$$PWD" "$$scratch/musterline" && \
	(cd "$$scratch" && MYPYPATH=.:musterline/typings "$(abspath $(BIN))/mypy" --config-file musterline/pyproject.toml \
		--cache-dir "$(abspath .mypy_cache)" --explicit-package-bases $(PACKAGES:%=-p musterline.%)); \
	status=$$?; rm -r "$$scratch"; exit $$status

check: test lint types

# The lowest versions that pyproject.toml allows, in a venv of their own. It needs the lowest Python too.
lowest:
	$(PYTHON) .ci/lowest.py $(VENV)-lowest

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/run.py

docs: $(VENV)/.product
	$(BIN)/musterline schema > docs/input/study.schema.json
	$(BIN)/python -X utf8 -P -c "from musterline.study.tables.columns.catalogue import manual_page; print(manual_page())" > docs/reference/columns.md
	$(BIN)/musterline verify --page docs/reference/verification.md
