import { expect, test } from "bun:test";
import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, truncateSync, writeSync } from "node:fs";
import { entryOf, IDS, id, messages } from "../../testdata/journal-generator/small.ts";
import { JournalWriter } from "../../testdata/journal-generator/writer.ts";
import { SDBOX, shell, testEnvironment } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

/** Plays journald: files share one sequence, and each write ends with the header. */
class Daemon {
  seqnum = 0;
  bootId = id("a");

  open(path) {
    const writer = new JournalWriter({ ...IDS, state: "online", fileId: id(this.seqnum % 10) });
    const fd = openSync(path, "w");
    const log = (...texts) => {
      for (const text of texts)
        writer.append(entryOf({ bootId: this.bootId, fields: [`MESSAGE=${text}`] }, this.seqnum++));
      const bytes = writer.contents();
      writeSync(fd, bytes, 272, bytes.length - 272, 272);
      writeSync(fd, bytes, 0, 272, 0);
    };
    log();
    return { log, [Symbol.dispose]: () => closeSync(fd) };
  }
}

function follower(...args) {
  const child = Bun.spawn([SDBOX, "journalctl", "-f", "-o", "cat", ...args], {
    env: testEnvironment(),
    stderr: "pipe",
  });
  const reader = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  const readOn = async () => {
    const { value = "", done } = await reader.read();
    text += value;
    return !done;
  };
  return {
    async sees(message) {
      while (!text.includes(`${message}\n`))
        if (!(await readOn())) throw new Error(`Ended before ${message}: ${await child.stderr.text()}`);
    },
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      while (await readOn());
      return { status: await child.exited, shown: text.trim().replaceAll("\n", " ") };
    },
  };
}

test("new entries, rotation, new directories, deleted and truncated files", async () => {
  const [top, daemon] = [scratchDirectory(), new Daemon()];
  using first = daemon.open(`${top}/system.journal`);
  first.log("old", "recent");
  const tail = follower("-D", top, "-n", "1", "MESSAGE!=hidden");
  await tail.sees("recent");
  first.log("new", "hidden");
  await tail.sees("new");

  first.log("before");
  renameSync(`${top}/system.journal`, `${top}/system@1.journal`);
  using second = daemon.open(`${top}/system.journal`);
  second.log("after");
  await tail.sees("after");

  mkdirSync(`${top}/${id(2)}`);
  using third = daemon.open(`${top}/${id(2)}/user-1000.journal`);
  third.log("nested");
  await tail.sees("nested");
  second.log("parting");
  rmSync(`${top}/system.journal`);
  truncateSync(`${top}/system@1.journal`, 0);
  third.log("last");
  await tail.sees("last");
  expect(await tail.stop()).toEqual({ status: 0, shown: "recent new before after nested parting last" });
});

test("after a cursor, no boot is passed over", async () => {
  const [top, daemon] = [scratchDirectory(), new Daemon()];
  using file = daemon.open(`${top}/system.journal`);
  file.log("a1");
  const cursor = messages(["-D", top, "--show-cursor"]).split("cursor: ")[1];
  file.log("a2");
  daemon.bootId = id("b");
  file.log("b1", "b2");
  const [resumed, fresh] = [follower("-D", top, `--after-cursor=${cursor}`), follower("-i", `${top}/*`, "--no-tail")];
  await Promise.all([resumed.sees("b2"), fresh.sees("b2")]);
  expect([(await resumed.stop()).shown, (await fresh.stop()).shown]).toEqual(["a2 b1 b2", "b1 b2"]);
});

test.each(["SIGTERM", "SIGINT"])("%s ends it cleanly, and the cursor file says where", async (signal) => {
  const [top, daemon] = [scratchDirectory(), new Daemon()];
  using file = daemon.open(`${top}/system.journal`);
  for (const [texts, shown] of [
    [["one", "two"], "one two"],
    [["three"], "three"],
  ]) {
    file.log(...texts);
    const tail = follower("-D", top, `--cursor-file=${top}/cursor`);
    await tail.sees(texts.at(-1));
    expect(await tail.stop(signal)).toEqual({ status: 0, shown });
  }
});

test("a closed pipe ends it without waiting for another entry, and so does --until", () => {
  const top = scratchDirectory();
  using file = new Daemon().open(`${top}/system.journal`);
  file.log("one", "two");
  const script = `set -o pipefail; $SDBOX journalctl -D . -f -o cat --cursor-file=cursor | head -n 2; $SDBOX journalctl -D . -f -o cat -n all -U @1700000000`;
  expect(shell(script, { cwd: top })).toEqual({ status: 0, stdout: "one\ntwo\none\n", stderr: "" });
  expect(readFileSync(`${top}/cursor`, "utf8")).toContain(";i=2;");
});
