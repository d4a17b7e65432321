#!/bin/busybox sh
# The guest's first process: it sets the device up, runs the program, and winds up.
# What it says to the host, and when it waits for an answer, is described in control.rs.
# shellcheck shell=dash
set -e
/bin/busybox --install -s /bin
export PATH=/bin

# The host sets these in /settings.
role='' format='' mkfs='' mount_options='' copy_in='' tar='' start_folder='' duration='' fast_forward=''
# shellcheck source=/dev/null
. /settings

device=/dev/vda
queue=/sys/block/vda/queue
folder=/root/run/nandbed

log() { echo "nandbed: $*"; }
tell() { echo "$*" >&3; }
ask() {
  tell "$@"
  # If a fast-forwarded guest slept here, its clock would race ahead of the host's answer.
  # shellcheck disable=SC3045 # busybox's `read -t 0` says whether there is input
  while [ "$fast_forward" = true ] && ! read -r -t 0 <&3; do :; done
  until [ "${answer-}" = go ]; do read -r answer <&3; done
  answer=
}

port() {
  until name=$(grep -lsx "$1" /sys/class/virtio-ports/*/name); do sleep 0.01; done
  echo "/dev/$(basename "${name%/name}")"
}

load_modules() {
  while read -r file parameters; do
    insmod "$file" "$parameters"
    rm "$file"
  done <"$1"
}

# The heartbeat. It forks nothing, so that it neither fails nor adds to the paging when memory is short.
beat() {
  mkfifo /never
  if [ "$fast_forward" = true ]; then interval=10; else interval=2; fi
  set +e
  while true; do
    tell alive
    # shellcheck disable=SC3045 # busybox has -t
    read -r -t "$interval" _ <>/never
  done
}

# Builds the program's root: the host's files, read-only, with scratch folders in memory.
mount_root() {
  mkdir -p /host /root /dev/shm /dev/pts /scratch
  mount -t 9p -o trans=virtio,version=9p2000.L,msize=262144,ro,cache=loose host /host
  mount -t tmpfs -o size=100% scratch /scratch
  mount -t tmpfs shm /dev/shm
  mount -t devpts pts /dev/pts
  ln -s /proc/self/exe /dev/busybox
  ln -s /proc/self/fd /dev/fd
  ln -s fd/0 /dev/stdin
  ln -s fd/1 /dev/stdout
  ln -s fd/2 /dev/stderr
  mount -o bind /host /root
  mount -o rbind /dev /root/dev
  mount -o bind /sys /root/sys
  for scratch in /tmp /var/tmp /run; do
    if [ -L "/host$scratch" ] || [ ! -d "/host$scratch" ]; then continue; fi
    upper=/scratch$scratch/upper work=/scratch$scratch/work
    mkdir -p "$upper" "$work"
    chmod 1777 "$upper"
    mount -t overlay -o "lowerdir=/host$scratch,upperdir=$upper,workdir=$work" scratch "/root$scratch"
    # The folder that nandbed was run in stays read-only, so that a result written there fails
    # instead of vanishing with the guest.
    case $start_folder in "$scratch"/*) mount -o bind "/host$start_folder" "/root$start_folder" ;; esac
  done
  mkdir -p "$folder"
  mount -t proc proc /root/proc
}

format_device() {
  log "formatting the device as $role"
  case $role in
  # Lazy initialisation would go on in the background, and be counted as the program's writes.
  ext4) chroot /root "$mkfs" -q -F -b 4096 -E nodiscard,lazy_itable_init=0,lazy_journal_init=0 "$device" ;;
  f2fs) chroot /root "$mkfs" -f -t 0 "$device" ;;
  swap) mkswap "$device" ;;
  esac
}

mount_device() {
  # Since Linux 5.13 ext4 reads its bitmaps at a random moment after mounting, unless told not to.
  if [ "$role" = ext4 ]; then
    mount -t ext4 -o "no_prefetch_block_bitmaps,$mount_options" "$device" "$folder" && return
  fi
  mount -t "$role" -o "$mount_options" "$device" "$folder"
}

start_swap() {
  # No read-ahead and no merging: each request is one page that the kernel chose to move.
  echo 0 >/proc/sys/vm/page-cluster
  echo 2 >"$queue/nomerges"
  swapon "$device"
}

# Lists what is in a folder. Copying the folder itself would copy its mode and times too.
entries() { (cd "$1" && find . -mindepth 1 -maxdepth 1 ! \( -name lost+found -empty \) -print0); }

set_up() {
  echo 0 >"$queue/rotational"
  if [ "$format" = true ]; then format_device; fi
  if [ "$role" = swap ]; then start_swap; else mount_device; fi
  [ -n "$copy_in" ] || return 0
  log "copying in"
  # shellcheck disable=SC2016 # for the inner shell
  (cd "/host$copy_in" && entries . | xargs -0 -r sh -c 'cp -a "$@" "$0"' "$folder")
  # The program is root here, and git for one refuses another user's files.
  find "$folder" ! -user 0 -exec chown -h 0:0 {} +
  # A fresh mount leaves the program no cached files, and none of the copy's work to finish.
  if [ "$role" != swap ]; then
    umount "$folder"
    mount_device
  fi
}

# Passes a stream to the host, and notes its length so that the host can wait for all of it.
relay() { tee "$2" | wc -c >"/$1.bytes"; }

run_program() {
  stdin=$(port stdin) stdout=$(port stdout) stderr=$(port stderr)
  log "running the program"
  sync
  ask ready
  # In a namespace of its own, whatever the program leaves running ends with it.
  { unshare -p -f -m sh /launch "$stdin" "$duration" 5>&1 | relay stderr "$stderr" >&2; } 4>&1 | relay stdout "$stdout"
  sync
  if [ ! -e /status ]; then
    log "the program halted or rebooted the guest"
    exit 1
  fi
  read -r status </status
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
    chroot /root "$tar" --create --file=- --format=posix --sparse -C "${folder#/root}" --null -T - |
    relay archive "$(port archive)"
)

wind_up() {
  echo 0 >/archive.bytes
  if [ -n "$tar" ]; then copy_out; fi
  [ "$role" = swap ] || umount "$folder"
  read -r archive_bytes </archive.bytes
  ask finished "$archive_bytes"
}

trap 'tell failed; poweroff -f' EXIT
mkdir -p /proc /sys
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
# If memory runs out, the kernel must kill the program and not this script.
echo -1000 >/proc/self/oom_score_adj
load_modules /modules/first
exec 3<>"$(port control)"
beat &
load_modules /modules/rest
mount_root
set_up
if [ "$fast_forward" = true ]; then sh /stay_awake; fi
run_program
wind_up
