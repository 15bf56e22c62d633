#!/bin/sh
# @MARK@
### BEGIN INIT INFO
# Provides: @NAME@
@LSB@
# Short-Description: Runs @DESCRIPTION@
### END INIT INFO

sdbox=@SDBOX@

case ${1:-} in
start) @TASK@ ;;
# What is right at boot, such as emptying directories, may do harm later.
stop | restart | force-reload | status) ;;
*)
  echo "Usage: $0 start|stop|restart|force-reload|status" >&2
  exit 2
  ;;
esac
