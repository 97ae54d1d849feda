PYTHON ?= python3
BIN := .venv/bin
MATURIN := PIP_QUIET=1 VIRTUAL_ENV="$(CURDIR)/.venv" $(BIN)/maturin
CORE := python/mcbs/_core.abi3.so
RUST := Cargo.toml $(shell find rust -name Cargo.toml -o -path '*/src/*' -name '*.rs')

.PHONY: run test test-install test-gnuradio bench wheel clean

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

# It needs Debian's gnuradio, which is installed for the system's Python.
test-gnuradio: $(CORE) .venv/tools
	$(BIN)/mcbs send python/mcbs/scenarios/radio.toml --out out/tx.sigmf-meta \
		--payload docs/codes.png --overwrite
	$(BIN)/sigmf_validate out/tx.sigmf-meta
	/usr/bin/python3 tests/radio/gnuradio_channel.py out/tx.sigmf-data out/rx.ci8
	$(BIN)/mcbs receive out/rx.ci8 --type ci8 --rate 4e6 --sent out/tx.sigmf-meta \
		--out out/copy.png --plot out/rx.png
	cmp docs/codes.png out/copy.png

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
