#!/sbin/openrc-run
# @MARK@

sdbox=@SDBOX@
description="Runs @DESCRIPTION@"

depend() {
  @DEPEND@
}

start() {
  @TASK@
}
