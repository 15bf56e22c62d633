#!/bin/sh
# @MARK@

sdbox=@SDBOX@

@AWAIT@

exec 2>&1
@BEFORE_START@
(await_daemon kill -0 $$ 2>/dev/null &)
exec "$sdbox" @START@
