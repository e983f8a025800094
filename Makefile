PYTHON ?= python3
BIN := .venv/bin
# Nothing is compiled at install, so with this set every process would compile its libraries anew.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(PATH):$(CURDIR)/.tools/node_modules/.bin:$(CURDIR)/.tools/schemathesis/bin:$(CURDIR)/.tools/ocpp-csms/bin:$(CURDIR)/.tools/verapdf/bin:$(CURDIR)/.tools/servers/bin
LOWEST := .tools/lowest
GREEDY := tests/portal/test_greedy_vendor.py
MICROMAMBA := $(shell command -v micromamba)

.PHONY: demo test test-postgresql test-lowest acceptance faults tools lint lock

demo: .venv/installed
	$(BIN)/gridcert demo

test: .venv/installed
	$(BIN)/python -m pytest -n 2 --dist loadfile

# Those tests that use the database, each worker on a PostgreSQL server of its own.
test-postgresql: .venv/installed
	TEST_DATABASE=postgresql $(BIN)/python -m pytest -n 2 --dist loadfile

# The suite, in an environment of its own where each library is as old as pyproject.toml allows.
test-lowest: .venv/installed
	$(PYTHON) -m venv --clear $(LOWEST)
	$(BIN)/python -m tests.production.lowest > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	$(LOWEST)/bin/python -m pytest -n 2 --dist loadfile

faults: .venv/installed
	$(BIN)/python -m pytest -m acceptance -s tests/production/test_faults.py
	TEST_DATABASE=postgresql $(BIN)/python -m pytest -m acceptance -s tests/production/test_faults.py

# Most of these wait, so more run at once than there are cores. The greedy vendor's test times answers, and runs alone.
acceptance: .venv/installed $(if $(MICROMAMBA),.tools/verapdf/bin/verapdf .tools/servers/bin/weed)
	$(BIN)/python -m pytest -m acceptance -n 4 --timeout 3600 --ignore $(GREEDY)
	$(BIN)/python -m pytest -m acceptance $(GREEDY)
	TEST_DATABASE=postgresql $(BIN)/python -m pytest -m acceptance tests/production/test_postgresql.py
	$(MAKE) test-lowest

# The PDF/A validator, with its Java. Without micromamba, its tests use a verapdf on the PATH, or are skipped.
.tools/verapdf/bin/verapdf:
	micromamba create --quiet --yes --prefix $(CURDIR)/.tools/verapdf --channel conda-forge verapdf

# The S3 server of docker-compose.yml, and Compose itself, which reads that file without a Docker engine.
.tools/servers/bin/weed:
	micromamba create --quiet --yes --prefix $(CURDIR)/.tools/servers --channel conda-forge seaweedfs=4.18 docker-compose

# Others' programs that tests use; they need npm. Schemathesis wants another jsonschema-rs than the lock has.
tools: $(if $(MICROMAMBA),.tools/servers/bin/weed)
	npm install --silent --no-audit --no-fund --ignore-scripts --prefix .tools ocpp-ws-cli@1.1.12 axe-core@4.14.1
	$(PYTHON) -m venv .tools/schemathesis
	.tools/schemathesis/bin/pip install --quiet --disable-pip-version-check schemathesis==4.32.5
	$(PYTHON) -m venv .tools/ocpp-csms
	.tools/ocpp-csms/bin/pip install --quiet --disable-pip-version-check ocpp-csms==0.1.0

lint: .venv/installed
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports
	home=$$(mktemp -d) && GRIDCERT_HOME="$$home" $(BIN)/gridcert makemigrations --check --dry-run; \
		status=$$?; rm -rf "$$home"; exit $$status

# Needs uv. The lock holds names and versions only.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml --output-file requirements.lock

# The lock is complete, so pip need not resolve; and Python compiles a module when it is first used.
.venv/installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Gridcert needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-compile --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@
