// The daemon has machine code and structs of its own, so it runs here on each kind of machine that a build is for.

import { expect, test } from "bun:test";
import { outputOf } from "../../testdata/journald/rig.ts";
import { refusing } from "../../testdata/portability/faults.ts";
import { muslExecutable, withMusl } from "../../testdata/rig/musl.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

function arm64() {
  const binary = `${scratchDirectory()}/sdbox`;
  mustRun([process.execPath, "build.ts", "--target=linux-arm64", `--outfile=${binary}`], { env: process.env });
  // With -L, QEMU would make the daemon's "/" that directory of the machine.
  const libraries = "/usr/aarch64-linux-gnu/lib";
  return `tool='qemu-aarch64 ${libraries}/ld-linux-aarch64.so.1 --library-path ${libraries} ${binary}'`;
}

function musl() {
  const path = "/etc/ld-musl-x86_64.path";
  return `echo '${withMusl(["cat", path]).stdout}' >${path}; tool=${muslExecutable()}`;
}

const oldKernel = () => `tool='${refusing("ENOSYS").words.join(" ")} ${SDBOX}'`;

test.each([
  ["arm64", arm64],
  ["musl", musl],
  ["Linux 3.10", oldKernel],
])("on %s it takes every input, and a signal", (_, setUp) => {
  const output = outputOf(`${setUp()}; DAEMON="$tool systemd-journald"; start
    py 'native(b"MESSAGE=native\\n"); memfd(b"MESSAGE=file\\n"); syslog(b"syslog"); stream("x").send(b"stream"); sync()'
    daemon=$(real -o cat --output-fields=_PID -n1 _TRANSPORT=driver)
    kill -USR1 $daemon; await test -e /run/systemd/journal/flushed; kill $daemon; wait $pid
    real -D $journal -o cat _COMM=python3 | sort | xargs; real --verify -q; cat daemon.log`);
  expect(output).toBe("file native stream syslog\n");
});
