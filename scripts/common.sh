# Shared by the shell scripts, which all run from the root of the repository.
# shellcheck shell=bash

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

: "${PG_CONFIG:=pg_config}" "${CARGO_TARGET_DIR:=target}" "${PYTHON:=/usr/bin/python3}"

# rustup's own directory is missing from PATH until the next login.
if ! command -v cargo >/dev/null && [[ -x ${HOME:-}/.cargo/bin/cargo ]]; then
    PATH=$HOME/.cargo/bin:$PATH
fi

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

postgres_major() {
    "$PG_CONFIG" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

extension_version() {
    sed -n "s/^default_version *= *'\(.*\)'.*/\1/p" farebox.control
}
