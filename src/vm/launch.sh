# The first process of the program's namespace. $1 is the port of the host's standard input;
# descriptor 3 is the control port, and 4 and 5 are the program's standard output and error.
# shellcheck shell=dash
set -e
mount -t proc proc /root/proc
exec >&2

# As on a terminal, a signal goes to the program's whole process group.
pass_signals() {
  while read -r word number <&3; do
    [ "$word" = signal ] || continue
    until [ -s /group ]; do sleep 0.01; done
    read -r group </group
    kill "-$number" "-$group" || true
  done
}
pass_signals &

# A pipe, because a port cannot be opened again through /dev/stdin.
# shellcheck disable=SC2002
cat "$1" | {
  status=0
  # shellcheck disable=SC2016 # for the inner shell
  setsid sh -c 'echo $$ >/group; echo 0 >/root/proc/self/oom_score_adj
    . /program >&4 2>&5 3>&- 4>&- 5>&-' || status=$?
  echo "$status" >/status
  kill -KILL -1
}
