import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { addPassphrase, isolated, makeVolume, PASSPHRASE } from "../../../testdata/luks/volumes.ts";
import { SDBOX, testEnvironment } from "../../../testdata/rig/run.ts";

const volume = makeVolume();
addPassphrase(volume, "é1");

/** Runs verify on a terminal and answers each question. Returns the screen, which ends with the status and the echo. */
async function converse(options, answers, { env = {}, before = "" } = {}) {
  const pending = [...answers];
  const { promise, resolve } = Promise.withResolvers();
  let screen = "";
  const decoder = new TextDecoder();
  const script = `trap : INT; ${before} ${SDBOX} systemd-cryptsetup verify ${volume} - ${options}; echo "$? $(stty -a | grep -ow -- '-*echo')."`;
  const child = Bun.spawn(isolated(["bash", "-c", script]), {
    env: testEnvironment({ SYSTEMD_COLORS: "0", ...env }),
    terminal: {
      data(terminal, bytes) {
        screen += decoder.decode(bytes, { stream: true }).replaceAll("\r", "");
        const answer = screen.endsWith(": ") ? pending.shift() : undefined;
        if (answer !== undefined) terminal.write(typeof answer === "function" ? answer(child.pid) : answer);
        if (screen.endsWith("echo.\n")) resolve(screen.replaceAll(volume, "V"));
      },
    },
  });
  return promise.finally(() => child.terminal.close());
}

const QUESTION = "Please enter passphrase for disk V: ";
const SUCCESS = "Unlocked slot 1 with a passphrase\n0 echo.\n";

test.each([
  ["password-echo=masked", "x\x15éü\x7f1\r", "*\b \b**\b \b*"],
  ["password-echo=masked", "é\t1\r", "*\b \b"],
  ["password-echo=no", "é1\r", ""],
  ["password-echo=yes", "é1\r", "é1"],
])("%s shows %j as it should", async (options, typed, shown) => {
  expect(await converse(options, [typed])).toBe(`${QUESTION}${shown}\n${SUCCESS}`);
});

test("the terminal is found when standard input is something else", async () => {
  expect(await converse("", ["é1\r"], { before: "</dev/null" })).toEndWith(SUCCESS);
});

test("tries counts what is typed, not the variable", async () => {
  const screen = await converse("tries=2", ["a\r", "b\r"], { env: { PASSWORD: "c" } });
  expect(screen.split(QUESTION)).toHaveLength(3);
  expect(screen).toEndWith("too many wrong passphrases\n1 echo.\n");
});

test("verify asks twice, until both agree", async () => {
  expect(await converse("verify", ["é1\r", "e1\r", "é1\r", "é1\r"])).toMatch(
    /entries differ\n.*\n.*again.*\nUnlocked slot 1/,
  );
});

test("the echo is back after Ctrl-C, Ctrl-D and a timeout", async () => {
  expect(await converse("", ["\x03"])).toEndWith("130 echo.\n");
  expect(await converse("", ["\x04"])).toEndWith("the input ended\n1 echo.\n");
  expect(await converse("timeout=200ms", [])).toEndWith("none was typed in time\n1 echo.\n");
});

test("while it waits, it can dump no core and its environment holds no secret", async () => {
  let seen = [];
  const inspect = (shell) => {
    const pid = readFileSync(`/proc/${shell}/task/${shell}/children`, "utf8").trim();
    seen = ["limits", "environ"].map((name) => readFileSync(`/proc/${pid}/${name}`, "latin1"));
    return `${PASSPHRASE}\r`;
  };
  await converse("", [inspect], { before: "ulimit -c unlimited; PASSWORD=hunter2 PIN=hunter2" });
  expect(seen[0]).toMatch(/Max core file size +0 +0/);
  expect(seen[1]).toContain("PASSWORD=");
  expect(seen[1]).not.toContain("hunter2");
});
