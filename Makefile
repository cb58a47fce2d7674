PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tools are installed without bytecode, so each process of a test would compile them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo check test test-long lint check-bounds bench calibrate neo4j neo4j-stop browser

demo: $(VENV)/has-gql
	$(BIN)/gql "APPROX COUNT MATCH house WHERE ANY e.org='NSDI' WITHIN 5%"

# WITHOUT names a marker whose tests are left out.
UNLESS := $(if $(WITHOUT),and not $(WITHOUT))

# The first command compiles the kernels once, so that the test processes do not each do it.
test: $(VENV)/has-test
	$(BIN)/gql "COUNT MATCH triangle" > /dev/null
	$(BIN)/pytest -n 2 --dist worksteal -m "not long $(UNLESS)"

test-long: $(VENV)/has-test
	$(BIN)/gql "COUNT MATCH triangle" > /dev/null
	$(BIN)/pytest -n 2 --dist worksteal -m "long $(UNLESS)"

# These need no Java, no browser and no real graphs.
QUICK_TESTS := tests/pinned tests/planning tests/rows tests/language tests/conditions tests/census \
	$(addprefix tests/counting/test_,planner.py offers.py folding.py) \
	$(addprefix tests/interfaces/test_,dbapi.py manual.py package.py)

check: lint $(VENV)/has-test
	$(BIN)/gql "COUNT MATCH triangle" > /dev/null
	$(BIN)/pytest -n 2 --dist worksteal $(QUICK_TESTS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# In one process, since checked kernels cannot be cached.
check-bounds: $(VENV)/has-test
	GQL_CHECK_BOUNDS=1 $(BIN)/pytest -m brute_force

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(SUITES)

calibrate: $(VENV)/has-bench
	$(BIN)/python -m benchmarks calibration sums sampled_censuses

neo4j: $(VENV)/has-gql
	$(BIN)/python examples/neo4j_server.py start

neo4j-stop: $(VENV)/has-gql
	$(BIN)/python examples/neo4j_server.py stop

browser: $(VENV)/has-gql
	$(BIN)/python -m examples.neo4j_browser

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-gql: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q gql planner executor connectors
	touch $@

$(VENV)/has-test $(VENV)/has-lint $(VENV)/has-bench: $(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable ".[$*]"
	$(BIN)/python -m compileall -q gql planner executor connectors
	touch $@
