PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e

.PHONY: demo demo-influxdb test test-long lint lint-js faults single-faults peers docs mutate bench soak bundle

demo: .venv/installed
	$(BIN)/kilnctl demo $(ARGS)

demo-influxdb: .venv/installed
	$(BIN)/python -m tools.demo_influxdb

test: .venv/installed-for-tests
	$(BIN)/pytest -q -n 2 -m "not long"

test-long: .venv/installed-for-tests
	$(BIN)/pytest -q -n 2 -m long

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js: node_modules/.installed
	node_modules/.bin/eslint --max-warnings 0 .

faults: .venv/installed-for-tests
	KILNCTL_FAULTS=1000 $(BIN)/pytest -q -s tests/io/test_faults.py

single-faults: .venv/installed-for-tests
	KILNCTL_FAULTS=1000 $(BIN)/pytest -q -s tests/io/test_single_faults.py

peers:
	cd tests/io/peers && npm install --no-package-lock --no-audit --no-fund
	$(PYTHON) -m venv tests/io/peers/.venv
	tests/io/peers/.venv/bin/python -m pip install --quiet --disable-pip-version-check python-snap7==2.0.2

docs: .venv/installed-for-tests
	$(BIN)/python tools/configuration_keys.py
	$(BIN)/python -m tools.control_tables
	$(BIN)/python tools/signal_names.py
	$(BIN)/python -m tools.report_picture
	$(BIN)/python -m tools.console_pictures

mutate: .venv/installed-for-tests
	$(BIN)/python -m tools.mutate

bench: .venv/installed-for-tests
	@failed=; for name in $$(basename -s .py benchmarks/[a-z]*.py); do \
		printf '\n=== %s ===\n' $$name; $(BIN)/python -m benchmarks.$$name || failed="$$failed $$name"; \
	done; [ -z "$$failed" ] || { echo "Failed:$$failed"; exit 1; }

soak: .venv/installed-for-tests
	$(BIN)/python -m benchmarks.soak.simulated
	$(BIN)/python -m benchmarks.soak.real_time

bundle: | $(BIN)/python
	rm -rf dist/kilnctl-bundle
	deploy/bundle.sh $(BIN)/python dist/kilnctl-bundle

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("kilnctl needs Python 3.11 or later: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/installed-for-tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[test]'
	@touch $@ .venv/installed

node_modules/.installed: package.json
	npm install --no-package-lock --no-audit --no-fund
	@touch $@
