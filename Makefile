.DEFAULT_GOAL := help
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/python -m pytest
LOWEST := build/lowest
OUT ?= out

.PHONY: help setup java demo check format test test-driver test-spark test-cluster test-install test-lowest test-s3 test-full dist docs lock paper backtest bench clean

help: ## List the targets
	@grep -E '^[a-z0-9-]+:.*## ' Makefile | awk -F ':.*## ' '{printf "  %-13s %s\n", $$1, $$2}'

java:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || \
		{ echo "OCSD needs Python 3.11 or later. Install it, or name it: make PYTHON=python3.12" >&2; exit 2; }
	@$(PYTHON) -m ocsd_spark.session.java

$(READY): pyproject.toml requirements.lock | java
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	@touch $@

setup: $(READY) ## Install everything into .venv, and fetch Sedona's jar
	@$(BIN)/python -m ocsd_spark.session.jars > /dev/null
	@$(BIN)/python -m ocsd_spark.optimise.warm_up

demo: setup ## Simulate a small city and plan it
	$(BIN)/ocsd simulate --out $(OUT)/demo-inputs --cars today
	$(BIN)/ocsd run $(OUT)/demo-inputs/city.toml --out $(OUT)

check: $(READY) ## Lint, check types and check the import rule
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(READY) ## Format the code
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

# The tests without a JVM use one core, so they run beside the others.
test: setup ## Run the tests, in local mode
	@$(MAKE) --no-print-directory --jobs 2 --keep-going test-spark test-driver

test-driver: $(READY) ## Only those of tests/driver, which need no Spark
	$(PYTEST) --quiet tests/driver

test-spark: $(READY) ## Only the others
	$(PYTEST) --quiet --ignore tests/driver

test-cluster: dist ## Submit to a standalone master with two workers, and kill one
	$(PYTEST) -m cluster

test-install: dist ## Run the wheel, and an install from git, in fresh environments
	$(PYTEST) -m install $(if $(ONLY),-k $(ONLY))

test-lowest: java ## Run the tests on the lowest version of each dependency that pyproject.toml allows
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct --editable '.[dev]'
	$(LOWEST)/bin/python -m pytest $(ONLY)

test-s3: setup ## Read and write s3a:// against moto; fetches 600 MB of jars
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[s3-test]'
	$(PYTEST) -m s3

test-full: setup ## Run whole real data sets, where they are present
	$(PYTEST) -m full_size

dist: setup ## Build what spark-submit needs into dist/
	rm -rf dist
	$(BIN)/python -m build --wheel --outdir dist . > /dev/null
	cp dist/ocsd_spark-*.whl dist/ocsd_spark.zip
	cp "$$($(BIN)/python -m ocsd_spark.session.jars)" dist/sedona.jar
	cp jobs/*.py conf/cluster.conf requirements.lock dist/

docs: $(READY) ## Write docs/configuration.md from the configuration's classes
	$(BIN)/python -m ocsd_spark.config.reference > docs/configuration.md

lock: ## Resolve requirements.lock anew; needs uv
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --extra dev \
		pyproject.toml --output-file requirements.lock

$(OUT)/paper-inputs/city.toml: | setup
	$(BIN)/ocsd simulate --out $(OUT)/paper-inputs --vehicles 490 --days 30 --name paper

paper: setup $(OUT)/paper-inputs/city.toml ## Run the paper's evaluation on the simulated paper-size city
	$(BIN)/python -m benchmarks.paper $(OUT)/paper-inputs/city.toml --out $(OUT)/paper

backtest: setup ## Check forecasts against simulated cities in which the plans are built
	$(BIN)/python -m benchmarks.backtest --out $(OUT)/backtest

bench: setup $(OUT)/paper-inputs/city.toml ## Time extract against its peers on the paper-size city
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[bench]'
	$(BIN)/python -m benchmarks.extract $(OUT)/paper-inputs --work $(OUT)/bench $(if $(ONLY),--only $(ONLY))

clean: ## Remove the environment and what was built; results in out/ stay
	rm -rf .venv build dist .mypy_cache .ruff_cache .pytest_cache .import_linter_cache
