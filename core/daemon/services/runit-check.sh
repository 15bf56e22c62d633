#!/bin/sh
# @MARK@
# `sv start` and `sv check` wait until this succeeds.

exec @SDBOX@ @PROBE@ >/dev/null 2>&1
