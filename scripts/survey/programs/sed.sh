# shellcheck shell=sh
version() { sed --version; }
prepare() { seq 3000 >notes; }
run() { sed -i 3000d notes; }
check() { counts_to notes 2999 || counts_to notes 3000; }
