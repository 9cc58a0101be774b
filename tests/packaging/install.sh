#!/usr/bin/env bash
# Installs the repaired wheel and then the committed tree, and fits a model from outside the checkout.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python -m venv "$work/env"
cd "$work"

check() {
    PATH=$work/env/bin env/bin/hestoncore demo | grep Converged
    ls env/lib/*/site-packages/hestoncore/{py.typed,_core.pyi} >/dev/null
}

# With this PATH there is no compiler, and the wheel must bring its own OpenMP.
PATH=$work/env/bin env/bin/pip install --quiet --no-compile --only-binary :all: "$root"/dist/*manylinux*.whl
check
ldd env/lib/*/site-packages/hestoncore/_core.*.so | grep "omp.* => $work/env"

env/bin/pip uninstall --quiet --yes hestoncore
env/bin/pip install --quiet "git+file://$root"
check
