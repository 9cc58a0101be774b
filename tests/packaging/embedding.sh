#!/usr/bin/env bash
# Builds the examples each way that a caller might, with awkward flags, and checks them against Python.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# No other build has these flags, and a temporary folder's objects are never asked for again.
unset CMAKE_CXX_COMPILER_LAUNCHER
cmake --install "$root/build/release" --prefix "$work/prefix" >/dev/null

try() {
    local build=$work/$1
    shift
    cmake -S "$root/cpp/examples" -B "$build" -G Ninja --log-level=WARNING \
        -DCMAKE_CXX_FLAGS='-O1 -ffast-math -march=native -Wall -Wconversion -Wshadow -Werror' "$@"
    cmake --build "$build"
    ctest --test-dir "$build" --output-on-failure
    python "$root/tests/packaging/compare_example.py" "$build" "$work"
}
try installed -DCMAKE_PREFIX_PATH="$work/prefix"
try wheel -Dhestoncore_DIR="$(hestoncore --cmake-dir)"
try source -DHESTONCORE_SOURCE="$root"
