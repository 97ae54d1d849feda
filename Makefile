PYTHON ?= python3
BIN := .venv/bin
MATURIN := PIP_QUIET=1 VIRTUAL_ENV="$(CURDIR)/.venv" $(BIN)/maturin
CORE := python/mcbs/_core.abi3.so
RUST := Cargo.toml Cargo.lock $(shell find rust -name Cargo.toml -o -path '*/src/*' -name '*.rs')

.PHONY: run test test-install test-portable test-gnuradio bench docs wheel clean

run: $(CORE)
	$(BIN)/mcbs run python/mcbs/scenarios/equalizers.toml \
		--out out/results.json --plot out/ber.png --overwrite

test: $(CORE) .venv/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	cargo fmt --check
	PYO3_PYTHON="$(CURDIR)/$(BIN)/python" cargo clippy --locked --workspace --all-targets -- -D warnings
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest mcbs._core
	cargo test --locked -p mcbs-core
	$(BIN)/pytest

test-install: wheel
	PYTHON=$(PYTHON) bash tests/install.sh

test-portable: $(CORE)
	bash tests/portable.sh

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

docs: $(CORE) .venv/tools
	$(BIN)/sphinx-build --quiet --fail-on-warning docs out/manual
	@echo "Open out/manual/index.html"

# On Linux, Zig links against an old glibc, so that the wheel runs on other systems than this one.
wheel: .venv/ready
	rm -rf dist
ifeq ($(shell uname -s),Linux)
	$(BIN)/pip install --quiet 'ziglang>=0.14' auditwheel abi3audit
	PATH="$(CURDIR)/$(BIN):$$PATH" $(MATURIN) build --release --out dist \
		--zig --compatibility manylinux_2_28
	$(BIN)/auditwheel show dist/*manylinux_2_28*.whl
	$(BIN)/abi3audit --strict dist/*.whl
else
	$(MATURIN) build --release --out dist
endif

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
	$(MATURIN) develop --release --extras dev,docs
	touch $@
