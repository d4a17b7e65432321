# The first process of a program's namespace. $1 is the script that starts the program, $2 its
# standard input, and $3 is --duration in seconds, or empty. Descriptor 3 is the control port, and
# 4 and 5 are the program's standard output and error.
# shellcheck shell=dash
set -e
mount -t proc proc /root/proc
exec >&2
# shellcheck disable=SC2154 # from init.sh
if [ -n "$at" ]; then mount -o bind "$folder" "/root$at"; fi

# How many seconds a program that is stopped by --duration gets to tidy up.
grace=5

wait_for_start() { until [ -s /group ]; do sleep 0.01; done; }

# As on a terminal, a signal goes to the program's whole process group.
signal_program() {
  wait_for_start
  read -r group </group
  kill "-$1" "-$group" 2>/dev/null || true
}

pass_signals() {
  while read -r word number <&3; do
    if [ "$word" = signal ]; then signal_program "$number"; fi
  done
}
pass_signals &

stop_after() {
  wait_for_start
  sleep "$1"
  [ ! -e /status ] || return 0
  : >/expired
  signal_program TERM
  sleep "$grace"
  signal_program KILL
}
if [ -n "$3" ]; then stop_after "$3" & fi

# A pipe, because a port cannot be opened again through /dev/stdin.
# shellcheck disable=SC2002
cat "$2" | {
  status=0
  # shellcheck disable=SC2016 # for the inner shell
  setsid sh -c 'echo $$ >/group; echo 0 >/root/proc/self/oom_score_adj
    . "$0" >&4 2>&5 3>&- 4>&- 5>&-' "$1" || status=$?
  echo "$status" >/status
  kill -KILL -1
}
