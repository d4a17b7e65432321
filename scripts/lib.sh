# shellcheck shell=bash
# What the scripts share. Source it; do not run it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
# Tools that the scripts install for themselves live here, and never in the system.
tools=${XDG_CACHE_HOME:-$HOME/.cache}/nandbed/tools
export PATH="$tools/bin:$PATH:$HOME/.cargo/bin:/usr/sbin:/sbin"

say() { printf '\n== %s\n' "$*" >&2; }

die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Installs those of the named Debian packages that are missing. Fails if it cannot.
need_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian; make sure that you have its equivalents of: $*" >&2
    return 0
  fi
  local package missing=()
  for package in "$@"; do
    [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} = 0 ] && return 0
  say "Installing ${missing[*]}"
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  # One unreachable source should not stop an install from the others.
  as_root "${apt[@]}" update >&2 || true
  as_root "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# Installs the named PyPI packages in an environment of our own, $tools/python.
need_python_packages() {
  if [ ! -x "$tools/python/bin/pip" ]; then
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3 python3-venv
    python3 -m venv "$tools/python"
  fi
  "$tools/python/bin/pip" install --quiet "$@"
}

# Builds nandbed and puts it first on PATH.
build_release() {
  cargo build --release --locked --manifest-path "$root/Cargo.toml"
  export PATH="$target/release:$PATH"
}
