PYTHON ?= python3
BIN := .venv/bin
GBP := examples/gbp_2000
SOFR := examples/sofr
GBP_MARKET := $(GBP)/trades.csv --curve $(GBP)/curve.csv --caplets $(GBP)/caplets.csv

# Machine code is left to `driftgrid compile`, which shows its progress, as pip would not.
INSTALL := DRIFTGRID_SKIP_COMPILE=1 PIP_DISABLE_PIP_VERSION_CHECK=1
PYTEST := pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test oldest newest lint benchmarks figures

demo: .venv/with-core
	$(BIN)/driftgrid compile
	$(BIN)/driftgrid price $(GBP_MARKET)
	$(BIN)/driftgrid boundary $(GBP_MARKET) -o boundary.png

test: .venv/with-test
	$(BIN)/driftgrid compile
	$(BIN)/$(PYTEST)

# The tests, on the lowest version of each dependency that setup.cfg allows.
oldest: .venv-oldest/installed
	.venv-oldest/bin/driftgrid compile
	.venv-oldest/bin/$(PYTEST)

# The tests, on today's newest version of each. For example: make newest PYTHON=python3.14
newest:
	$(PYTHON) -m venv --clear .venv-newest
	$(INSTALL) .venv-newest/bin/python -m pip install --quiet --editable '.[test]'
	.venv-newest/bin/driftgrid compile
	.venv-newest/bin/$(PYTEST)

lint: .venv/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/with-benchmark
	$(BIN)/python benchmarks/run.py

figures: .venv/with-benchmark
	$(BIN)/driftgrid reproduce --all --figures figures
	$(BIN)/driftgrid boundary $(GBP_MARKET) -o figures/gbp-boundary.png
	$(BIN)/driftgrid boundary 8NC1 --curve 5% --vol 15% --factors 2 -o figures/two-factor-boundary.png
	$(BIN)/driftgrid risk $(SOFR)/trades.csv --date 2027-01-15 --curve $(SOFR)/curve.csv --curve-index SOFR \
		--swaptions $(SOFR)/swaptions.csv --ladder figures/sofr-ladder.png
	$(BIN)/driftgrid timing 30NC1 --curve 5% --vol 15% -o figures/timing.png
	$(BIN)/driftgrid exposure $(SOFR)/trades.csv --date 2027-01-15 --curve $(SOFR)/curve.csv --curve-index SOFR \
		--swaptions $(SOFR)/swaptions.csv --mean-reversion 3% -o figures/exposure.png
	$(BIN)/python $(SOFR)/whole_smile.py figures/whole-smile.png
	$(BIN)/python benchmarks/run.py accuracy_map error_against_time

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: setup.cfg | $(BIN)/python
	@echo Installing into .venv
	$(INSTALL) $(BIN)/python -m pip install --quiet --no-compile --editable '.$(if $(filter core,$*),,[$*])'
	touch $@

.venv-oldest/installed: setup.cfg
	$(PYTHON) -m venv --clear .venv-oldest
	sed -n 's/\[[a-z]*\]>=/>=/; s/^  *\(.*\)>=/\1==/p' setup.cfg > .venv-oldest/lowest.txt
	$(INSTALL) .venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/lowest.txt --editable '.[test]'
	touch $@
