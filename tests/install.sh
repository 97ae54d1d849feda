#!/usr/bin/env bash
# Installs outside the checkout, from the wheel in dist/ and from the last commit by its git URL,
# and runs what a new user would run first.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"${PYTHON:-python3}" -m venv venv

for source in "$repository"/dist/*.whl "git+file://$repository"; do
    # Sharing the target folder spares a second build of the dependencies.
    CARGO_TARGET_DIR="$repository/target" venv/bin/pip install --quiet "$source"
    venv/bin/mcbs list >/dev/null
    venv/bin/mcbs init demo
    venv/bin/mcbs run demo.toml 2>/dev/null | tail -n 3
    rm demo.toml results.json ber.png
    venv/bin/pip uninstall --quiet --yes mcbs-cdma
done
