import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";
import { pipe } from "../descriptor.ts";
import { Inotify } from "../files/inotify.ts";
import { IN_CREATE } from "./wait.abi.ts";
import { waitForInput } from "./wait.ts";

test("a change to a watched directory ends the wait", () => {
  const directory = scratchDirectory();
  using inotify = new Inotify();
  const watch = inotify.watch(directory, IN_CREATE);
  expect(waitForInput([inotify], { timeoutMs: 1 })).toEqual([]);
  for (const name of ["a", "b".repeat(200)]) writeFileSync(`${directory}/${name}`, "");
  expect(waitForInput([inotify])).toEqual([inotify]);
  expect(inotify.changes()).toEqual(["a", "b".repeat(200)].map((name) => ({ watch, mask: IN_CREATE, name })));
  expect(inotify.changes()).toEqual([]);
});

test("an output that loses its reader ends the wait", () => {
  const { reader, writer } = pipe("test");
  using output = writer;
  expect(waitForInput([], { output, timeoutMs: 0 })).toEqual([]);
  reader.close();
  expect(waitForInput([], { output })).toEqual([output]);
});

test.each([
  ["SIGTERM", 15],
  ["SIGINT", 2],
])("%s ends the wait but not the process, even when sent twice", async (name, number) => {
  const script = `import { catchStopSignals, stopSignal, waitForInput } from "${import.meta.dir}/wait.ts";
    catchStopSignals();
    console.log(stopSignal());
    waitForInput([]);
    process.kill(process.pid, "${name}");
    process.exit(100 + stopSignal());`;
  const child = Bun.spawn([process.execPath, "-e", script]);
  expect(Buffer.from((await child.stdout.getReader().read()).value).toString()).toContain("undefined");
  child.kill(name);
  expect(await child.exited).toBe(100 + number);
});
