# The errand of a guest that runs a program: set the device up, run, and wind up. init.sh reads this in.
# shellcheck shell=dash disable=SC2154 # init.sh and the host set the variables

ask() {
  tell "$@"
  # If a fast-forwarded guest slept here, its clock would race ahead of the host's answer.
  # shellcheck disable=SC3045 # busybox's `read -t 0` says whether there is input
  while [ "$fast_forward" = true ] && ! read -r -t 0 <&3; do :; done
  until [ "${answer-}" = go ]; do read -r answer <&3; done
  answer=
}

# Gives the calling shell a scheduling policy and a priority.
schedule() {
  read -r process _ </proc/self/stat
  on_host "$chrt" "$1" --pid "$2" "$process"
}

# Lists what is in a folder. Copying the folder itself would copy its mode and times too.
entries() { (cd "$1" && find . -mindepth 1 -maxdepth 1 ! \( -name lost+found -empty \) -print0); }

copy_files_in() {
  log "copying in"
  # shellcheck disable=SC2016 # for the inner shell
  (cd "/host$copy_in" && entries . | xargs -0 -r sh -c 'cp -a "$@" "$0"' "$folder")
  # The program is root here, and git for one refuses another user's files.
  find "$folder" ! -user 0 -exec chown -h 0:0 {} +
}

prepare() {
  log "running --prepare"
  launch /prepare /dev/null '' 4>&1 5>&1 | relay prepare "$(port stderr)"
  read_status
  read -r bytes </prepare.bytes
  ask prepared "$status" "$bytes"
}

set_up() {
  if [ "$format" = true ]; then format_device; fi
  if [ "$role" = swap ]; then start_swap; else mount_device; fi
  [ -n "$copy_in" ] || [ -e /prepare ] || return 0
  if [ -n "$copy_in" ]; then copy_files_in; fi
  if [ -e /prepare ]; then prepare; fi
  # A fresh mount leaves the program no cached files, and none of the set-up's work to finish.
  if has_filesystem; then
    umount "$folder"
    mount_device
  fi
}

run_program() {
  stdin=$(port stdin) stdout=$(port stdout) stderr=$(port stderr)
  log "running the program"
  sync
  let_chip_settle
  # The relay inherits this priority, and so passes each byte on before the program goes further.
  if [ "$in_step" = true ]; then
    echo -1 >/proc/sys/kernel/sched_rt_runtime_us
    schedule --fifo 99
  fi
  ask ready
  {
    if [ "$in_step" = true ]; then schedule --other 0; fi
    launch /program "$stdin" "$duration" 5>&1 | relay stderr "$stderr" >&2
  } 4>&1 | relay stdout "$stdout"
  sync
  if [ ! -e /status ]; then
    log "the program halted or rebooted the guest"
    exit 1
  fi
  read_status
  if [ -e /expired ]; then status=0; fi
  read -r stdout_bytes </stdout.bytes
  read -r stderr_bytes </stderr.bytes
  ask exited "$status" "$stdout_bytes" "$stderr_bytes"
}

copy_out() (
  log "copying out"
  # shellcheck disable=SC3040 # busybox has it
  set -o pipefail
  entries "$folder" |
    on_host "$tar" --create --file=- --format=posix --sparse -C "${folder#/root}" --null -T - |
    relay archive "$(port archive)"
)

wind_up() {
  echo 0 >/archive.bytes
  if [ -n "$tar" ]; then copy_out; fi
  if has_filesystem; then umount "$folder"; fi
  read -r archive_bytes </archive.bytes
  ask finished "$archive_bytes"
}

set_up
if [ "$fast_forward" = true ]; then sh /stay_awake; fi
run_program
wind_up
