# Keeps a fast-forwarded guest busy while it waits for the device or for one of the host's files.
#
# QEMU moves the clock to the next timer whenever the guest is idle, even if it is only waiting for
# the host: starting Python would take minutes by that clock. So this counts the requests in flight,
# from the kernel's trace events, and spins at the lowest priority while there are any.
# shellcheck shell=dash
set -e

# About a second. A request that has had no answer by then was abandoned, as by a killed process.
most_spins=30000

# An instance of its own leaves the kernel's tracer free for the program.
mkdir -p /tracing
mount -t tracefs tracing /tracing
mkdir /tracing/instances/nandbed
cd /tracing/instances/nandbed

# Each event prints only as "type: ID", and wakes the reader at once.
echo raw >trace_options
echo nocontext-info >trace_options
if [ -e buffer_percent ]; then echo 0 >buffer_percent; fi
read -r block_request <events/block/block_rq_issue/id
read -r file_request <events/9p/9p_client_req/id
# A write that needed a flush completes twice, the second time with no sectors.
echo 'nr_sector > 0 || rwbs == "FF"' >events/block/block_rq_complete/filter
printf '%s\n' block_rq_issue block_rq_complete block_rq_requeue 9p_client_req 9p_client_res >set_event

# shellcheck disable=SC3045 # busybox's `read -t 0` says whether there is input
spin_while_in_flight() {
  in_flight=0
  while read -r _ event; do
    case $event in
    "$block_request" | "$file_request") in_flight=$((in_flight + 1)) ;;
    *) in_flight=$((in_flight > 0 ? in_flight - 1 : 0)) ;;
    esac
    spins=0
    until [ "$in_flight" = 0 ] || read -r -t 0; do
      [ $((spins += 1)) -lt "$most_spins" ] || in_flight=0
    done
  done
}

# Through a pipe, since trace_pipe does not poll as readable when a line has been read in part.
renice -n 19 -p $$
dd if=trace_pipe bs=4096 | spin_while_in_flight &
