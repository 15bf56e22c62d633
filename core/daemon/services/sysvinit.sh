#!/bin/sh
# @MARK@
### BEGIN INIT INFO
# Provides: @NAME@
@LSB@
# Short-Description: Runs @DESCRIPTION@
### END INIT INFO

sdbox=@SDBOX@
pid_file=/run/@NAME@.pid
log=/run/@NAME@.log

# Sets $pid. The number in the file may be another program's by now.
is_running() {
  [ -r $pid_file ] && read -r pid <$pid_file && tr '\0' ' ' 2>/dev/null <"/proc/$pid/cmdline" | grep -qF -- ' @START@ '
}

@AWAIT@

start() {
  is_running && return
  @BEFORE_START@
  setsid "$sdbox" @START@ </dev/null >$log 2>&1 &
  echo $! >$pid_file
  # Debian's sendsigs spares these, so the daemon outlasts its clients at shutdown.
  mkdir -p /run/sendsigs.omit.d && ln -sf $pid_file /run/sendsigs.omit.d/@NAME@
  await_daemon test -e /proc/$!/exe && is_running && return
  echo "Cannot start @DESCRIPTION@: $(tail -n 1 $log)" >&2
  return 1
}

stop() {
  is_running && kill "$pid"
  tries=0
  while is_running; do
    tries=$((tries + 1))
    [ $tries -lt 300 ] || kill -KILL "$pid"
    [ $tries -lt 350 ] || return 1
    sleep 0.1
  done
  rm -f $pid_file /run/sendsigs.omit.d/@NAME@
}

cd /
case ${1:-} in
start) start ;;
stop) stop ;;
restart | force-reload) stop && start ;;
status)
  is_running && echo "@NAME@ is running" && exit 0
  echo "@NAME@ is not running"
  [ -e $pid_file ] && exit 1
  exit 3
  ;;
*)
  echo "Usage: $0 start|stop|restart|force-reload|status" >&2
  exit 2
  ;;
esac
