# shellcheck shell=sh
version() { gzip --version; }
prepare() { seq 9000 >data; }
run() { gzip ${1:+"$1"} data; }
check() { counts_to data 9000 || { gzip -d data.gz && counts_to data 9000; }; }
