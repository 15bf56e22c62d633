import { expect, test } from "bun:test";
import { ENOENT, SIGTERM } from "../abi.ts";
import { pipe, read } from "../mod.ts";
import { spawn } from "./spawn.ts";

test("a child has the usual signals and limit of open files, and exact bytes", () => {
  const { reader, writer } = pipe("test");
  const script = 'trap -p PIPE XFSZ; [ "$(ulimit -n)" -le 1024 ] && printf %s "$0$WORD"; exit 3';
  const child = spawn(["bash", "-c", script, "\udcff"], { stdout: writer, env: { WORD: "\udcfe" } });
  expect(child.wait()).toEqual({ status: 3 });
  const output = Buffer.alloc(100);
  expect(output.subarray(0, read(reader, output))).toEqual(Buffer.of(0xff, 0xfe));
});

test("a signal and a missing program are told apart from a status", () => {
  const child = spawn(["sleep", "100"]);
  child.kill(SIGTERM);
  expect(child.wait()).toEqual({ signal: SIGTERM });
  expect(() => spawn(["no-such-program"])).toThrow(expect.objectContaining({ errno: ENOENT }));
});
