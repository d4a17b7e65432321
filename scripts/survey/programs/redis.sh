# shellcheck shell=sh
version() { redis-cli --version; }
# Starts a server that listens on a socket in a new folder, and is stopped when the step ends.
serve() {
  own=$(mktemp -d)
  # The tools are the server under another name. Its own package would also start a service.
  ln -s "$(command -v redis-check-rdb)" "$own/redis-server"
  "$own/redis-server" --port 0 --unixsocket "$own/socket" --save '' --appendonly yes \
    --appendfsync always --loglevel warning --hz 100 >&2 &
  trap 'kill -KILL $! || :; wait; rm -r "$own"' EXIT
  until [ "$(ask ping 2>&1)" = PONG ]; do
    kill -0 $!
    sleep 0.01
  done
}
ask() { redis-cli -s "$own/socket" "$@"; }
prepare() { serve; ask set count 0; }
run() { serve; for _ in 1 2 3 4 5; do ask incr count; done; }
check() { serve; [ "$(ask get count)" -ge "$(promised)" ]; }
