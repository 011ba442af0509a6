# Every target sets up what it needs in .venv. Python 3.11 or later and Rust are all that must be there.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
MINIMUM := $(VENV)/minimum
EXTENSION := $(VENV)/.extension
export PYO3_PYTHON := $(abspath $(BIN)/python)
# Packages are installed without bytecode. If none could be written either, every process would compile them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo web test test-minimum lint docs licences bench fuzz check-install

demo: $(EXTENSION)
	$(BIN)/mapeq example

# dist/mapeq.html, the page that runs in a browser. It needs no .venv.
web:
	$(PYTHON) web/build.py

test: $(VENV)/.test
	cargo test --locked --workspace --exclude mapeq-binding
	$(BIN)/pytest -q -n 2

# The tests with the lowest declared version of every dependency. PYTHON has to be 3.11, for which those have wheels.
test-minimum: $(MINIMUM)/.packages $(EXTENSION)
	rm -rf $(MINIMUM)/dist
	$(BIN)/maturin build --release --locked --quiet --out $(MINIMUM)/dist
	$(MINIMUM)/bin/python -m pip install --quiet --no-deps --force-reinstall $(MINIMUM)/dist/*.whl
	$(MINIMUM)/bin/pytest -q -n 2 $(TESTS)

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python .ci/imports.py
	$(BIN)/python .ci/licences.py --check
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format --force-filetype yaml CITATION.cff
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo fmt --manifest-path rust/fuzz/Cargo.toml --check
	cargo clippy --manifest-path rust/fuzz/Cargo.toml --target-dir target -- -D warnings

# The docstrings are read from the source, so nothing has to be compiled.
docs: $(VENV)/.docs
	$(BIN)/mkdocs build

licences:
	$(PYTHON) .ci/licences.py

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
	$(BIN)/python -m compileall -q python/mapeq
	touch $@

$(VENV)/.extras: $(VENV)/.tools pyproject.toml
	$(BIN)/python .ci/requirements.py > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile -r $@.txt
	touch $@

$(VENV)/.test $(VENV)/.bench $(VENV)/.lint: $(VENV)/.%: $(VENV)/.extras | $(EXTENSION)
	$(BIN)/python -m pip install --quiet --no-compile --group $*
	touch $@

$(VENV)/.docs: $(VENV)/.tools pyproject.toml
	$(BIN)/python -m pip install --quiet --no-compile --group docs
	touch $@

$(MINIMUM)/.packages: $(VENV)/.tools pyproject.toml
	$(PYTHON) -m venv --clear $(MINIMUM)
	$(BIN)/python .ci/requirements.py --minimum > $@.txt
	$(BIN)/python -m pip --python $(MINIMUM) install --quiet --no-compile -r $@.txt --group test
	touch $@
