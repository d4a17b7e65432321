# shellcheck shell=sh
export HGRCPATH=/dev/null HGPLAIN=1
version() { hg --version; }
commit() { hg commit -qA -u test -d '0 0' -m "$1"; }
prepare() { hg init && seq 10 >file && commit first && seq 20 >file; }
run() { commit second; }
check() {
  # The locks are those of a process that the cut has ended.
  rm -f .hg/wlock .hg/store/lock
  [ ! -e .hg/store/journal ] || hg recover -q
  hg verify -q
}
