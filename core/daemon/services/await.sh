# Succeeds once the daemon serves. Gives up after 100 tries, or as soon as the command in the arguments fails.
await_daemon() {
  tries=0
  until "$sdbox" @PROBE@ >/dev/null 2>&1; do
    tries=$((tries + 1))
    [ $tries -lt 100 ] && "${@:-true}" || return 1
    sleep 0.1
  done
  @AFTER_START@
  return 0
}
