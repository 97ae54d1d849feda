#!/usr/bin/env bash
# What an x86-64 Linux machine can check of other systems. On Debian or Ubuntu it needs:
#   apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
set -euo pipefail
cd "$(dirname "$0")/.."
for tool in aarch64-linux-gnu-gcc qemu-aarch64 qemu-x86_64; do
    command -v $tool >/dev/null || { echo "$tool is missing: see the top of $0" >&2; exit 2; }
done
arm=aarch64-unknown-linux-gnu
checked=(x86_64-pc-windows-msvc aarch64-apple-darwin)
export CARGO_TARGET_DIR=$PWD/target/portable CARGO_PROFILE_DEV_DEBUG=0

echo "== A processor without AVX"
qemu-x86_64 -cpu Nehalem .venv/bin/python tests/portable_links.py baseline >"target/old-cpu.txt"
.venv/bin/python tests/portable_links.py compare "target/old-cpu.txt"

# Without rustup's targets, Debian's compiler has a library for ARM, and the source of the others.
use_debians_rust() {
    local folder=$CARGO_TARGET_DIR/debian
    if [ ! -x "$folder/usr/bin/rustc" ]; then
        mkdir -p "$folder"/{lists,cache/archives}/partial
        local apt=(-qq -o "Dir::State::Lists=$folder/lists" -o "Dir::Cache=$folder/cache"
            -o APT::Architectures::=amd64 -o APT::Architectures::=arm64 -o APT::Sandbox::User=root)
        apt-get "${apt[@]}" update
        needs() { apt-cache "${apt[@]:1}" depends "$1" | grep -o -m 1 "$2"; }
        local library
        library=$(needs libstd-rust-web-dev 'libstd-rust-web-[0-9.]\+')
        (cd "$folder" && apt-get "${apt[@]}" download rustc-web rust-web-src \
            "$(needs "$library" 'libllvm[0-9]\+')" {"$library",libstd-rust-web-dev}{,:arm64})
        for package in "$folder"/*.deb; do dpkg -x "$package" "$folder"; done
    fi
    export LD_LIBRARY_PATH=$folder/usr/lib/x86_64-linux-gnu
    export RUSTC=$folder/usr/bin/rustc RUSTDOC=$folder/usr/bin/rustdoc RUSTC_BOOTSTRAP=1
    from_source=(-Zbuild-std="std,panic_abort")
}
from_source=()
rustup target add $arm "${checked[@]}" 2>/dev/null || use_debians_rust

for target in "${checked[@]}"; do
    echo "== cargo check for $target"
    PYO3_NO_PYTHON=1 RUSTFLAGS="-D warnings" \
        cargo check --quiet --locked "${from_source[@]}" -p mcbs-bindings --target "$target"
done

echo "== The core's tests on ARM"
libc=$(realpath "$(aarch64-linux-gnu-gcc -print-file-name=libc.so.6)")
CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L ${libc%/*/*}" \
    PROPTEST_CASES=${PROPTEST_CASES:-8} cargo test --quiet --locked -p mcbs-core --target $arm
