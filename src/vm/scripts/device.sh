# Formatting, mounting and unmounting the device, for each role. init.sh reads this in.
# shellcheck shell=dash disable=SC2154 # init.sh and the host set the variables

disk=/dev/vda
queue=/sys/block/vda/queue
chip=/dev/mtd0

format_device() {
  log "formatting the device as $role"
  # Whatever a format leaves to the background would be counted as the program's writes. So ext4
  # gets no lazy initialisation, and a raw chip is erased even though it is blank.
  case $role in
  ext4) on_host "$mkfs" -q -F -b 4096 -E nodiscard,lazy_itable_init=0,lazy_journal_init=0 "$disk" ;;
  f2fs) on_host "$mkfs" -f -t 0 "$disk" ;;
  swap) mkswap "$disk" ;;
  jffs2) on_host "$flash_erase" --quiet --jffs2 "$chip" 0 0 ;;
  ubifs)
    on_host "$ubiformat" --quiet --yes "$chip"
    attach_ubi
    # UBIFS formats an empty volume when it is first mounted.
    on_host "$ubimkvol" /dev/ubi0 --name=nandbed --maxavsize
    ;;
  esac
}

is_ubi_attached() { [ -e /sys/class/ubi/ubi0 ]; }

attach_ubi() {
  is_ubi_attached || on_host "$ubiattach" --mtdn=0 --devn=0 "--max-beb-per1024=$bad_blocks_per_1024"
}

# Mounts the only volume, or else the first that holds UBIFS: an imported image may have others,
# which must not be formatted if they are empty.
mount_ubi_volume() {
  read -r volumes </sys/class/ubi/ubi0/volumes_count
  for volume in /dev/ubi0_*; do
    if [ "$volumes" = 1 ] || [ "$(xxd -p -l 4 "$volume" 2>/dev/null)" = 31181006 ]; then
      mount -t ubifs -o "loud,$mount_options" "${volume#/dev/}" "$folder"
      return
    fi
  done
  log "none of UBI's $volumes volumes holds UBIFS"
  return 1
}

start_swap() {
  # No read-ahead and no merging: each request is one page that the kernel chose to move.
  echo 0 >/proc/sys/vm/page-cluster
  echo 2 >"$queue/nomerges"
  swapon "$disk"
}

has_filesystem() { [ "$role" != swap ] && [ "$role" != none ]; }

# Unless it is `loud`, busybox asks the kernel not to say why a mount fails.
mount_device() {
  case $role in
  ext4)
    # Since Linux 5.13 ext4 reads its bitmaps at a random moment after mounting, unless told not to.
    mount -t ext4 -o "loud,no_prefetch_block_bitmaps,$mount_options" "$disk" "$folder" ||
      mount -t ext4 -o "loud,$mount_options" "$disk" "$folder"
    ;;
  f2fs) mount -t f2fs -o "loud,$mount_options" "$disk" "$folder" ;;
  jffs2) mount -t jffs2 -o "loud,$mount_options" mtd0 "$folder" ;;
  ubifs) attach_ubi && mount_ubi_volume ;;
  esac
}

# Unmounts, and fails unless the kernel then keeps nothing of the device's contents.
release_device() {
  if grep -q " $folder " /proc/mounts; then umount "$folder"; fi
  case $role in
  ext4 | f2fs)
    [ ! -e "/sys/fs/$role/vda" ]
    blockdev --flushbufs "$disk"
    ;;
  *)
    if is_ubi_attached && [ -n "${ubidetach-}" ]; then on_host "$ubidetach" --mtdn=0; fi
    read -r users </sys/module/nandbed_mtd/refcnt
    [ "$users" = 0 ]
    ;;
  esac
}

# Waits, for up to 5 s, until the background threads of UBI and JFFS2 leave the chip alone.
let_chip_settle() {
  [ -e /sys/module/nandbed_mtd ] || return 0
  for _ in $(seq 25); do
    read -r before </sys/block/vda/stat
    # What a collector leaves in a write buffer would be charged to the program.
    sync
    sleep 0.2
    read -r after </sys/block/vda/stat
    if [ "$before" = "$after" ]; then return; fi
  done
}

echo 0 >"$queue/rotational"
