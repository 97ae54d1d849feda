PYTHON ?= python3
BIN := .venv/bin
MATURIN := PIP_QUIET=1 VIRTUAL_ENV="$(CURDIR)/.venv" $(BIN)/maturin
CORE := python/mcbs/_core.abi3.so
RUST := Cargo.toml $(shell find rust -name Cargo.toml -o -path '*/src/*' -name '*.rs')

.PHONY: run test test-install bench wheel clean

run: $(CORE)
	$(BIN)/mcbs run python/mcbs/scenarios/equalizers.toml \
		--out out/results.json --plot out/ber.png --overwrite

test: $(CORE) .venv/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	cargo fmt --check
	PYO3_PYTHON="$(CURDIR)/$(BIN)/python" cargo clippy --workspace --all-targets -- -D warnings
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest mcbs._core
	cargo test -p mcbs-core
	$(BIN)/pytest

test-install: wheel
	PYTHON=$(PYTHON) bash tests/install.sh

bench: $(CORE)
	$(BIN)/python benches/run.py

wheel: .venv/ready
	rm -rf dist
	$(MATURIN) build --release --out dist

clean:
	rm -rf .venv target dist out python/mcbs/*.so

.venv/ready:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mcbs needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'maturin>=1.9.4,<2'
	touch $@

$(CORE): .venv/ready pyproject.toml $(RUST)
	$(MATURIN) develop --release
	touch $@

.venv/tools: pyproject.toml | $(CORE)
	$(MATURIN) develop --release --extras dev
	touch $@
