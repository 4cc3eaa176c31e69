#!/usr/bin/env bash
# Make ROOT/.venv: this checkout and its dependencies, laid over an environment with Firedrake.
# That base is only read, so checkouts can share it and each still runs its own code.
set -euo pipefail
root=$1
venv=$root/.venv
log=$DYNFRAC_CACHE/setup.log
source "$root/tools/stages.sh"

firedrake_folder() {
  "$1" -c 'import importlib.util as u; print(*u.find_spec("firedrake").submodule_search_locations)' \
    2>/dev/null
}

find_users_python() {
  local candidate stack_prefix=$DYNFRAC_CACHE/firedrake-
  for candidate in "$(command -v python3)" "$(command -v python)" "$(cat "$venv/base" 2>/dev/null)"; do
    # Our own environments do not count: they may be half made, or about to be replaced.
    if [ -x "$candidate" ] && [[ $candidate != "$venv"/* && $candidate != "$stack_prefix"* ]] &&
      firedrake_folder "$candidate" >/dev/null; then
      "$candidate" -c 'import sys; print(sys.executable)'
      return
    fi
  done
}

make_overlay() {
  # Packages that are already there stay, unless the checkout has moved or has another base.
  if [ "$(cat "$venv/base" 2>/dev/null)" != "$base" ] || ! grep -qsF "$root " "$venv/stamp"; then
    "$base" -m venv --clear --without-pip "$venv"
  fi
  echo "$base" >"$venv/base"
  firedrake_folder "$base" >"$venv/firedrake"
  local site
  site=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
  "$base" - >"$site/firedrake-base.pth" <<'END'
import site

own = [site.getusersitepackages()] if site.ENABLE_USER_SITE else []
for folder in own + site.getsitepackages():
    print(f"import site; site.addsitedir({folder!r})")
END
  # Otherwise "./run pip" would be the base's pip, and install there.
  printf '#!/bin/sh\nexec "$(dirname "$0")/python" -m pip "$@"\n' >"$venv/bin/pip"
  chmod +x "$venv/bin/pip"
  "$venv/bin/pip" install --editable "$root[dev]"
  # A tool that the base already has gets no launcher from pip, and the base's would not see dynfrac.
  for tool in pytest mypy; do
    if [ ! -e "$venv/bin/$tool" ]; then
      printf '#!/bin/sh\nexec "$(dirname "$0")/python" -m %s "$@"\n' $tool >"$venv/bin/$tool"
      chmod +x "$venv/bin/$tool"
    fi
  done
}

base=${DYNFRAC_PYTHON:-$(find_users_python)}
if [ -z "$base" ]; then
  bash "$root/tools/build-firedrake.sh"
  base=$(bash "$root/tools/build-firedrake.sh" --where)/bin/python
elif ! firedrake_folder "$base" >/dev/null; then
  echo "DYNFRAC_PYTHON is $base, which has no Firedrake."
  exit 1
fi

echo "Using the Firedrake of $base"
stage "dynfrac and its Python packages, into $venv (1 min; log: $log)" make_overlay
