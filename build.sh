#!/usr/bin/env bash
# ./build.sh        make .venv, install Sideslip into it, and build every FMU into fmus/
# ./build.sh demo   the above, then the headline scenario and its report
# ./build.sh test   the above, then lint, types and tests
set -euo pipefail
cd "$(dirname "$0")"

target=${1:-build}
case "$target" in
  build | demo) extras="" ;;
  test) extras="[dev]" ;;
  *) echo "usage: ./build.sh [demo | test]" >&2; exit 2 ;;
esac

if [ ! -e .venv/pyvenv.cfg ]; then
  python=${PYTHON:-python3}
  if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    echo "Sideslip needs Python 3.11 or later. Name one, as in PYTHON=python3.12 ./build.sh" >&2
    exit 1
  fi
  "$python" -m venv .venv || { rm -f .venv/pyvenv.cfg; exit 1; }
fi
bin=$PWD/.venv/bin
[ -d "$bin" ] || bin=$PWD/.venv/Scripts
export PATH="$bin:$PATH"

# Install again only when the dependencies have changed.
stamp=".venv/installed$extras.toml"
if ! cmp -s pyproject.toml "$stamp"; then
  echo "Installing into .venv"
  # uv is ten times as fast, if there is one.
  { command -v uv >/dev/null && uv pip install --quiet --python "$bin/python" --editable ".$extras"; } ||
    python -m pip install --quiet --disable-pip-version-check --editable ".$extras"
  cp pyproject.toml "$stamp"
fi

sideslip build -o fmus

case "$target" in
  demo)
    sideslip run demo --controller none --controller nmpc --controller nmpc_delay --controller esc -o results/demo
    ;;
  test)
    ruff check .
    ruff format --check .
    lint-imports
    mypy
    pytest -n auto --dist worksteal "${@:2}"
    ;;
esac
