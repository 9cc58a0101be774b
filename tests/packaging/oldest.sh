#!/usr/bin/env bash
# Runs the quick tests of what leans on other packages, on the oldest that pyproject.toml allows.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python -m venv --without-pip "$work"
python tests/packaging/oldest.py >"$work/oldest.txt"
python -m pip --python "$work/bin/python" install --quiet --no-compile --only-binary :all: \
    --requirement "$work/oldest.txt" dist/*manylinux*.whl \
    hypothesis openpyxl polars pytest pytest-xdist

tests=(tests/io tests/market/test_{daily,events,series}.py tests/book/test_{positions,valuation}.py
    tests/fit/test_{results,saving}.py tests/morning/test_command.py)
# One spelling of each layout of positions will do, and no study of a test's level. The oldest pandas
# cannot itself make dates in one of the zones that a test uses.
chosen='(not test_layouts or semicolons) and not hold_their_level and not zone0'
# Every warning is an error, but for those that old matplotlib and QuantLib give by themselves.
excused=(-W ignore::pyparsing.PyparsingDeprecationWarning -W 'ignore:builtin type swig')

unset PYTHONDONTWRITEBYTECODE
OMP_NUM_THREADS=1 "$work/bin/python" -m pytest --quiet -p no:cacheprovider --numprocesses 2 \
    --dist worksteal "${excused[@]}" -k "$chosen" "${tests[@]}"
