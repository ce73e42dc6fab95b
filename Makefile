PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# Two processes fill two cores, so further threads would only wait for each other.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

.PHONY: reproduce test test-fast lab lint publish install
.NOTPARALLEL:

# A target names the extras that it needs. The file .venv/with-EXTRA says that one is installed.
reproduce: .venv/with-arena
	$(BIN)/gravlab reproduce

test: .venv/with-arena .venv/with-cluster .venv/with-test .venv/with-references
	$(PYTEST)

test-fast: .venv/with-test
	$(PYTEST) -m "not slow"

lab: .venv/with-arena
	$(BIN)/gravlab lab

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

publish: .venv/with-arena
	$(BIN)/python scripts/publish.py

install: $(addprefix .venv/with-,arena cluster test references lint)

# The pinned versions come first, and newer ones if this Python has no wheels for them.
.venv/gravlab: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gravlab needs Python 3.11 or newer: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --only-binary :all: -c constraints.txt -e . || $(PIP) -e .
	touch $@

.venv/with-cluster .venv/with-test .venv/with-lint: .venv/with-%: .venv/gravlab
	$(PIP) --only-binary :all: -c constraints.txt -e '.[$*]' || $(PIP) -e '.[$*]'
	touch $@

# These two hold compiled packages, and are left out where those have no wheels.
COMPILED := --only-binary ioh,minionpy,pygmo,polars,pyarrow,moocore
.venv/with-arena .venv/with-references: .venv/with-%: .venv/gravlab
	$(PIP) $(COMPILED) -c constraints.txt -e '.[$*]' || $(PIP) $(COMPILED) -e '.[$*]' \
		|| echo "Going on without the extra '$*'. To try again: rm $@"
	touch $@
