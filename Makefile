# Every target installs in .venv what it needs, and no more. book/running.md has the plain commands.

PYTHON ?= python3
PROFILE ?= full
LAWS ?= 200

ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
else
BIN := .venv/bin
endif
# A target that depends on $(WITH)x gets the extra x of pyproject.toml, at the pinned releases.
WITH := .venv/installed-
SIDE_BY_SIDE := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

.PHONY: book test test-slow laws neighbours lab lint bench install clean
# Two runs of pip must not share an environment.
.NOTPARALLEL:

book: $(WITH)book
	$(BIN)/python -m book.build --profile $(PROFILE)

# Each worker has one core; a test of threads raises the limit for itself.
test test-slow: export OPENBLAS_NUM_THREADS = 1

test: $(WITH)test
	$(SIDE_BY_SIDE) --dist worksteal

test-slow: $(WITH)test-slow
	$(SIDE_BY_SIDE) --dist loadgroup -m slow

laws: export OPENBLAS_NUM_THREADS = 1
laws: $(WITH)test
	LAWS=$(LAWS) $(SIDE_BY_SIDE) --dist loadgroup -m "slow or not slow" \
	  tests/test_laws.py tests/test_safety.py tests/test_qubit.py tests/planning/test_corpus.py

neighbours: $(WITH)chapters
	$(BIN)/python -m book.vary

# The settings in book/lab make a double click open a chapter as a notebook.
lab: $(WITH)lab
	$(BIN)/python -m jupyterlab notebooks --LabApp.app_settings_dir=book/lab

lint: $(WITH)lint
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m book.lint
	$(BIN)/lint-imports --no-logo
	$(BIN)/python -m mypy lib/liedp book

bench: $(WITH)bench
	$(BIN)/python -m benchmarks

install: .venv/installed

# The paired .ipynb files stay: one of them may hold an edit that its Markdown twin lacks.
clean:
	rm -rf _build build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(WITH)%: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --constraint requirements.txt --editable ".[$*]"
	touch $@

.venv/installed: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --requirement requirements.txt --editable ".[notebooks]"
	touch $@ $(addprefix $(WITH),chapters book lab lint test test-slow)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	  echo "liedp needs Python 3.11 or later, which '$(PYTHON)' is not."; \
	  echo "Name one that is, as in: make PYTHON=python3.12"; exit 1; }
	test -x $@ || $(PYTHON) -m venv .venv
