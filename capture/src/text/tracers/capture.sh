#!/bin/sh
# Prints the requests that Linux sends to its disks, as a trace for nandbed.
# It needs root, busybox, and Linux 3.10 or later with CONFIG_FTRACE and event tracing.
#
#   sh capture.sh [SECONDS [DISK]] > /tmp/field.ftrace
#
# SECONDS is 60 unless given; Ctrl-C stops it sooner. DISK, such as mmcblk0, leaves the others out.
# Send the output to memory or to another machine, or the trace will hold its own writes.

say() { echo "capture: $*" >&2; }
fail() { say "$*"; exit 1; }
refuse() { say "$*; the arguments are [SECONDS [DISK]]"; exit 2; }

read_arguments() {
  [ $# -le 2 ] || refuse "there are too many arguments"
  seconds=${1-60} filter=''
  case $seconds in '' | *[!0-9]*) refuse "'$seconds' is not a whole number of seconds" ;; esac
  [ $# -eq 2 ] || return 0
  disk=/sys/class/block/${2#/dev/}
  [ -r "$disk/dev" ] || refuse "'$2' is not among the disks in /sys/class/block"
  # The events of a partition are its disk's.
  if [ -e "$disk/partition" ]; then disk=$disk/..; fi
  for lower in "$disk"/slaves/*; do
    [ ! -e "$lower" ] || refuse "'$2' is not a disk, but lies on ${lower##*/}"
  done
  IFS=: read -r major minor <"$disk/dev"
  filter="dev == $((major * 1048576 + minor))"
}

find_tracefs() {
  for tracefs in /sys/kernel/tracing /sys/kernel/debug/tracing; do
    [ ! -d "$tracefs/events" ] || return 0
  done
  if mount -t tracefs tracefs /sys/kernel/tracing 2>/dev/null; then
    mounted=/sys/kernel/tracing tracefs=/sys/kernel/tracing
  elif mount -t debugfs debugfs /sys/kernel/debug 2>/dev/null; then
    mounted=/sys/kernel/debug
  else
    fail "cannot reach the kernel's tracer: this needs root, and a kernel with CONFIG_FTRACE"
  fi
}

# An instance has its own buffer and settings, so nobody else's tracing is disturbed.
make_instance() {
  [ -d "$tracefs/events/block" ] || fail "this kernel has no block events (CONFIG_EVENT_TRACING)"
  # A capture that was killed leaves its instance behind. One that is in use cannot be removed.
  rmdir "$tracefs/instances/nandbed" 2>/dev/null
  mkdir "$tracefs/instances/nandbed" || fail "cannot start: is this root, and the only capture?"
  instance=$tracefs/instances/nandbed
  # These clocks agree between CPUs, and `boot` also counts the time that the device is suspended.
  for clock in boot mono global; do
    if echo "$clock" 2>/dev/null >"$instance/trace_clock"; then break; fi
  done
}

# The first event says which process made a request, and the second that it will be issued twice.
enable_events() {
  for name in block_getrq block_rq_requeue block_rq_issue; do
    event=$instance/events/block/$name
    [ -z "$filter" ] || echo "$filter" >"$event/filter" || fail "cannot filter $name"
    echo 1 >"$event/enable" || fail "cannot enable $name"
  done
}

mark() { echo "nandbed: $1" >"$instance/trace_marker"; }

clean_up() {
  [ -z "$instance" ] || rmdir "$instance"
  [ -z "$mounted" ] || umount "$mounted"
}

warn_if_output_is_on_a_disk() {
  [ -f /proc/$$/fd/1 ] || return 0
  case $(df "$(readlink /proc/$$/fd/1)" 2>/dev/null) in
  *'
/dev/'*) say "the output is on a disk, so a trace of that disk will hold its own writes" ;;
  esac
}

print_header() {
  echo "# tracer: nop"
  echo "# $(uname -srm), whose disks are:"
  for disk in /sys/block/*; do
    if read -r number 2>/dev/null <"$disk/dev"; then
      echo "#   ${number%:*},${number#*:} ${disk##*/}"
    fi
  done
}

# It outlives the signal that stops the capture, and stops the capture if it cannot write.
print_events() (
  trap '' INT TERM HUP
  sed '/ nandbed: stop$/q' "$instance/trace_pipe" && exit
  kill $$
  exit 1
)

main() {
  instance='' mounted='' is_stopped=''
  read_arguments "$@"
  trap clean_up EXIT
  trap 'is_stopped=true' INT TERM HUP PIPE
  find_tracefs
  make_instance
  warn_if_output_is_on_a_disk
  print_header
  mark start || fail "cannot write to the trace"
  enable_events
  print_events &
  printer=$!
  sleep "$seconds" >/dev/null 2>&1 &
  timer=$!
  say "tracing for $seconds s"
  [ -n "$is_stopped" ] || wait "$timer"
  trap '' INT TERM HUP
  kill "$timer" 2>/dev/null
  # busybox's sed reads one line ahead.
  mark stop
  mark stop
  wait "$printer" || fail "could not write the whole trace"
}

main "$@" </dev/null
