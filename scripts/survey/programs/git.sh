# shellcheck shell=sh
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
export GIT_AUTHOR_DATE='2020-01-01T00:00Z' GIT_COMMITTER_DATE='2020-01-01T00:00Z'
version() { git --version; }
commit() { git add file && git -c user.name=test -c user.email=test commit -qm "$1"; }
prepare() {
  git init -qb main --template=
  git config maintenance.auto false
  [ -z "$1" ] || git config "${1%=*}" "${1#*=}"
  seq 10 >file && commit first && seq 20 >file
}
run() { commit second; echo 2; }
check() {
  git fsck --no-dangling
  [ "$(git rev-list --count HEAD)" -ge "$(promised)" ]
}
