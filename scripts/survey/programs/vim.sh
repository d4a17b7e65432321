# shellcheck shell=sh
version() { vim --version; }
prepare() { seq 3000 >notes; }
# Vim makes no backup in a temporary folder, which is where the mount is.
run() { vim -u NONE -i NONE -N -n -es -c 'set backupskip=' -c '3000d' -c wq notes; }
check() { counts_to notes 2999 || counts_to notes 3000 || counts_to notes~ 3000; }
