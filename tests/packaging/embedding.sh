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
# With a build type, the core takes the caller's -O1, which is quicker to compile.
try source -DHESTONCORE_SOURCE="$root" -DCMAKE_BUILD_TYPE=None
# Without one, it must choose its own optimisation.
cmake "$work/source" --log-level=WARNING -DCMAKE_BUILD_TYPE= -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
grep -q ' -O1 .* -O3 .*isa_baseline' "$work/source/compile_commands.json"
