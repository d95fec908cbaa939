PYTHON ?= python3
BIN := .venv/bin
# Most installed modules are never imported, so none is compiled to bytecode beforehand.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: compare test test-slow lint docs benchmarks

compare: .venv/has-plain
	@$(BIN)/clnc-d2d compare --short $(FLAGS)

test: .venv/has-dev
	$(PYTEST) -m "not slow" $(FLAGS)

test-slow: .venv/has-dev
	$(PYTEST) -m slow $(FLAGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --builder html docs build/docs
	@echo "Open build/docs/index.html"

benchmarks: .venv/has-train
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/decisions.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/startup.py
	$(BIN)/python benchmarks/reading_files.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "Python 3.11 to 3.14 is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-plain: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing clnc-d2d into .venv; the first time takes a minute."
	@$(INSTALL) .
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing clnc-d2d[$*] into .venv; the first time takes a few minutes."
	@$(INSTALL) ".[$*]"
	@touch $@ .venv/has-plain
