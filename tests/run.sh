#!/usr/bin/env bash
# Installs the package and the test tools into .venv, and runs the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x .venv/bin/pip ] || python3 -m venv .venv
.venv/bin/pip install --quiet --disable-pip-version-check \
  --editable '.[test]' --requirement recipes/demo/requirements.txt

unset PYTHONDONTWRITEBYTECODE # The tests start many processes.
PATH=$PWD/.venv/bin:$PATH exec pytest --numprocesses auto --maxprocesses 4 "$@"
