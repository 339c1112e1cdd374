PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
STUBS ?= services

.PHONY: demo test lint format proto bench constraints

demo: $(VENV)/.has-test
	$(BIN)/sensorfront run example:sst

test: $(VENV)/.has-test
	$(BIN)/pytest -n 2 --dist worksteal -q

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tests/check_imports.py
	$(BIN)/buf lint proto

format: $(VENV)/.has-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# The stubs live in the services package, so protoc is told that the .proto does too.
proto: $(VENV)/.has-dev
	$(BIN)/python -m grpc_tools.protoc -Isensorfront_services/v1=proto/sensorfront/evaluator/v1 \
		--python_out=$(STUBS) --pyi_out=$(STUBS) --grpc_python_out=$(STUBS) \
		sensorfront_services/v1/evaluator.proto

# All benchmarks, or one: make bench ONLY=search
bench: $(VENV)/.has-test $(VENV)/.has-bench
	@status=0; for file in tests/benchmarks/bench_$(or $(ONLY),*).py; do \
		PYTHONPATH=tests $(BIN)/python $$file || status=1; done; exit $$status

# Pins what is installed, by name and version alone.
constraints: $(VENV)/.has-test $(VENV)/.has-dev $(VENV)/.has-bench
	$(BIN)/pip list --format=freeze --exclude sensorfront --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	@touch $@
