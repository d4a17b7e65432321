# shellcheck shell=sh
version() { xz --version; }
prepare() { seq 9000 >data; }
run() { xz data; }
check() { counts_to data 9000 || { xz -d data.xz && counts_to data 9000; }; }
