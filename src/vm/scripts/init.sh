#!/bin/busybox sh
# The guest's first process: it sets the system up, and then runs the script of its errand.
# What it says to the host, and when it waits for an answer, is described in control.rs.
# shellcheck shell=dash
set -e
/bin/busybox --install -s /bin
export PATH=/bin

# The host sets these, and the variables of the other scripts.
errand='' fast_forward='' start_folder='' at=''
# shellcheck source=/dev/null
{ . /settings && . /errand; }

folder=/root/run/nandbed

log() { echo "nandbed: $*"; }
tell() { echo "$*" >&3; }
# Runs one of the host's programs.
on_host() { chroot /root "$@"; }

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

# Passes a stream to the host, and notes its length so that the host can wait for all of it.
relay() { tee "$2" | wc -c >"/$1.bytes"; }

# In a namespace of its own, whatever a program leaves running ends with it. See launch.sh.
launch() {
  rm -f /group /status
  folder=$folder at=$at unshare -p -f -m sh /launch "$@"
}

# Sets $status to that of what was last launched.
# shellcheck disable=SC2034 # for the errands
read_status() {
  # A program that halts or reboots is killed with its namespace, and leaves none.
  status=137
  if [ -e /status ]; then read -r status </status; fi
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
# shellcheck source=/dev/null
. /device
# shellcheck source=/dev/null
. "/$errand"
