#!/sbin/openrc-run
# @MARK@

sdbox=@SDBOX@
description="Runs @DESCRIPTION@"
supervisor=supervise-daemon
# OpenRC evaluates this as shell code.
command='"$sdbox"'
command_args="@START@"
error_log=/run/@NAME@.log
retry=TERM/30/KILL/5

depend() {
  @DEPEND@
}

@AWAIT@

start_pre() {
  @BEFORE_START@
  : >"$error_log"
}

start_post() {
  await_daemon && return
  eerror "$(tail -n 1 "$error_log")"
  return 1
}
