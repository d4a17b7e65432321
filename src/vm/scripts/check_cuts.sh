# The errand of a guest that checks power cuts. Whenever it is idle, the host puts in the device
# that the next cut has left. init.sh reads this in.
# shellcheck shell=dash disable=SC2154 # init.sh and the host set the variables

# How many of the last bytes of a check's output, or of a failed mount's, the host is sent.
tail_bytes=2000

send_tail() { tail -c "$tail_bytes" | relay tail "$stdout"; }

report() {
  read -r bytes </tail.bytes
  tell "$1" "$2" "$bytes"
}

receive_printed() {
  word=
  until [ "$word" = check ]; do read -r word bytes <&3; done
  rm -f /root/run/nandbed-output
  head -c "$bytes" <&6 >/root/run/nandbed-output
}

recover() {
  mount_device || return
  case ,$mount_options, in *,ro,*) return 0 ;; esac
  # When the kernel refuses a mount for writing, busybox makes one for reading, and succeeds.
  if grep -q " $folder $role ro[, ]" /proc/mounts; then
    log "the filesystem mounts only for reading"
    return 1
  fi
}

explain_failed_mount() {
  # Without the stack traces that UBI and UBIFS add to their errors.
  { dmesg | sed '/Call Trace:/,/<\/TASK>/d' && cat /mount.log; } | send_tail
  report recovered 1
}

run_check() {
  tell recovered 0 0
  launch /program /dev/null '' 4>&1 5>&1 6<&- | send_tail
  read_status
  report checked "$status"
}

stdout=$(port stdout)
exec 6<"$(port stdin)"
while true; do
  dmesg -c >/dev/null
  tell idle
  receive_printed
  if recover >/mount.log 2>&1; then run_check; else explain_failed_mount; fi
  release_device
done
