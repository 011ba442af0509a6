# Every target sets up what it needs in .venv. Python 3.11 or later and Rust are all that must be there.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXTENSION := $(VENV)/.extension
export PYO3_PYTHON := $(abspath $(BIN)/python)

.PHONY: demo test lint bench fuzz check-install

demo: $(EXTENSION)
	$(BIN)/mapeq example

test: $(VENV)/.test
	cargo test --locked --workspace --exclude mapeq-binding
	$(BIN)/pytest -q -n 2

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo fmt --manifest-path rust/fuzz/Cargo.toml --check
	cargo clippy --manifest-path rust/fuzz/Cargo.toml --target-dir target -- -D warnings

bench: $(VENV)/.bench
	$(BIN)/python benches/race.py

# Needs `cargo install cargo-fuzz`.
fuzz:
	cargo fuzz run --fuzz-dir rust/fuzz --sanitizer none readers -- -max_total_time=600 -timeout=10

check-install: $(EXTENSION)
	PYTHON=$(PYTHON) MATURIN=$(abspath $(BIN)/maturin) bash .ci/check-install

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1" "maturin>=1.9,<2"
	touch $@

$(EXTENSION): $(VENV)/.tools pyproject.toml Cargo.toml Cargo.lock $(shell find rust/core/src rust/binding -type f)
	VIRTUAL_ENV=$(abspath $(VENV)) $(BIN)/maturin develop --release --locked
	touch $@

# The extras are listed from pyproject.toml, because installing ".[all]" would compile the extension a second time.
$(VENV)/.extras: $(VENV)/.tools pyproject.toml
	$(BIN)/python -c "import tomllib; extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; \
	print(*(item for name in extras.keys() - {'all', 'torch'} for item in extras[name]), sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile -r $@.txt
	touch $@

$(VENV)/.test $(VENV)/.bench $(VENV)/.lint: $(VENV)/.%: $(VENV)/.extras | $(EXTENSION)
	$(BIN)/python -m pip install --quiet --no-compile --group $*
	touch $@
