# shellcheck shell=sh
version() { sqlite3 --version; }
prepare() { sqlite3 db "$1; CREATE TABLE t(v)"; }
run() {
  for n in 1 2 3 4 5; do
    sqlite3 db "$1; INSERT INTO t VALUES(zeroblob(3000))" >/dev/null
    echo "$n"
  done
}
check() {
  [ "$(sqlite3 db 'PRAGMA integrity_check')" = ok ]
  [ "$(sqlite3 db 'SELECT count(*) FROM t')" -ge "$(promised)" ]
}
