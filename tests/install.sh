#!/usr/bin/env bash
# Installs the committed tree each way that a user might, and fits a model from outside the checkout.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# With no target named, the wheel is built from the sdist, so this covers both.
python -m build --outdir "$work/dist" "$root" >"$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }
python -m venv "$work/env"
cd "$work"
for source in "$work"/dist/*.whl "git+file://$root"; do
    env/bin/pip uninstall --quiet --yes hestoncore 2>/dev/null
    env/bin/pip install --quiet "$source"
    env/bin/hestoncore demo | grep Converged
    ls env/lib/*/site-packages/hestoncore/{py.typed,_core.pyi} >/dev/null
done
