#!/bin/sh
# @MARK@

sdbox=@SDBOX@

exec 2>&1
# Tells runsv not to start this again.
printf o >supervise/control
@TASK@
