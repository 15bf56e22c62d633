// Runs 257 and sdbox against a software TPM each, and compares the exit status, the PCRs and the event log.

import { expect, test } from "bun:test";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { BANKS } from "../../core/tpm/banks.ts";
import { isUnused, openTpm, readPcr } from "../../core/tpm/tpm.ts";
import { Random } from "../../testdata/rig/random.ts";
import { reference, referenceCommand } from "../../testdata/rig/reference.ts";
import { SDBOX, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";
import { declarations, varlinkctl } from "../../testdata/rig/varlink.ts";

const PCRS = [11, 12, 15, 16];

function pcrValues(device) {
  using tpm = openTpm(device);
  return PCRS.flatMap((pcr) => BANKS.map((bank) => readPcr(tpm, { bank, pcr })));
}

async function effect(runner, commands, env = {}) {
  await using swtpm = await startSoftwareTpm();
  const path = join(scratchDirectory(), "new/directory/log");
  const options = {
    env: { SYSTEMD_FORCE_MEASURE: "1", SYSTEMD_MEASURE_LOG_USERSPACE: path, SYSTEMD_TPM2_DEVICE: swtpm.device, ...env },
  };
  const results = commands.map((args) => runner(["systemd-pcrextend", ...args], options));
  return {
    results: results.map(({ status, stdout }) => ({ status, stdout })),
    pcrs: pcrValues(swtpm.device),
    log: existsSync(path)
      ? readFileSync(path, "utf8")
          .replace(/"timestamp":\d+/g, "")
          .split("\n")
      : undefined,
    mode: existsSync(path) ? statSync(path).mode.toString(8) : undefined,
  };
}

async function compare(commands, env = {}) {
  const ours = await effect(sdbox, commands, env);
  expect(ours).toEqual(await effect(reference, commands, env));
  return ours;
}

const SERVERS = [[SDBOX, "systemd-pcrextend"], referenceCommand("systemd-pcrextend")];

test("the Varlink service has systemd's interface, answers and effect", async () => {
  const [interfaceOfOurs, interfaceOfReal] = SERVERS.map((server) => declarations(server, "io.systemd.PCRExtend"));
  expect(interfaceOfOurs).toBe(interfaceOfReal);
  const sound = [
    { text: "a\né" },
    { data: "AAH/" },
    { text: "" },
    { data: "" },
    { data: "A A==" },
    { pcr: "12", text: "a" },
  ];
  const unsound = [
    {},
    { text: "a", data: "AA==" },
    { data: "!" },
    { data: "AA" },
    { text: "a", other: 1 },
    { text: 1 },
  ];
  const badIndexes = [24, -1, undefined, "kernel-boot"].map((pcr) => ({ pcr, text: "a" }));
  const calls = [...sound, ...unsound, ...badIndexes].map((call) => [JSON.stringify({ pcr: 16, ...call })]);
  const client =
    (server) =>
    ([, call], options) =>
      varlinkctl(server, ["call", "io.systemd.PCRExtend.Extend", call], options);
  const env = { SYSTEMD_FORCE_MEASURE: undefined };
  const ours = await effect(client(SERVERS[0]), calls, env);
  expect(ours).toEqual(await effect(client(SERVERS[1]), calls, env));
  expect(ours.log).toHaveLength(sound.length + 1);
});

test("random words, PCRs and banks", async () => {
  const random = new Random();
  const word = () =>
    Array.from({ length: random.pick([1, 9, 1024, 1025]) }, () => random.pick([..."ab:\\\"' \n\t\x07\x1b\x7fé"])).join(
      "",
    );
  const commands = Array.from({ length: 40 }, () => [
    ...Array.from({ length: random.below(3) }, () => `--bank=${random.pick([...BANKS, "SHA256"])}`),
    ...(random.chance(0.6) ? [`--pcr=${random.pick([...PCRS, "kernel-config", "0x10"])}`] : []),
    word(),
  ]);
  const edge = [["x".repeat(1024)], ["x".repeat(1025)]];
  expect((await compare([...commands, ...edge])).log).toHaveLength(43);
});

test("without --bank, only the banks that are in use", async () => {
  const { pcrs } = await compare([["--bank=sha384", "first"], ["second"], ["--tpm2-device=auto", "--pcr=12", "third"]]);
  expect(pcrs.filter((value) => !isUnused(value))).toHaveLength(5);
});

test("a file system without a device", async () => {
  expect((await compare([["--file-system=/proc/../proc/"]])).log?.[0]).toContain('"file-system:/proc::::::"');
});

test("wrong command lines measure nothing", async () => {
  const wrong = [
    [],
    [""],
    ["a", "b"],
    ["--machine-id", "a"],
    ["--machine-id", "--file-system=/proc"],
    ["--pcr=24", "a"],
  ];
  const { results, log } = await compare([
    ...wrong,
    ["--bank=none", "a"],
    ["--file-system=/proc/sys/vm"],
    ["--tpm2-device=x", "a"],
  ]);
  expect(results.map(({ status }) => status)).not.toContain(0);
  expect(log).toBeUndefined();
});

test("SYSTEMD_FORCE_MEASURE=0 measures nothing", async () => {
  const { results, pcrs } = await compare([["word"]], { SYSTEMD_FORCE_MEASURE: "0" });
  expect([results[0].status, pcrs.every(isUnused)]).toEqual([0, true]);
});

test("an extension that fails marks the log as incomplete, and ends it", async () => {
  expect((await compare([["a"], ["--pcr=17", "b"], ["c"]])).mode).toBe("101600");
});

test("a log that cannot be written does not stop the measurement", async () => {
  const { pcrs } = await compare([["word"]], { SYSTEMD_MEASURE_LOG_USERSPACE: scratchDirectory() });
  expect(pcrs.every(isUnused)).toBe(false);
});

test("the log has concurrent measurements in the order in which the TPM got them", async () => {
  await using swtpm = await startSoftwareTpm();
  const path = join(scratchDirectory(), "log");
  const env = { SYSTEMD_FORCE_MEASURE: "1", SYSTEMD_MEASURE_LOG_USERSPACE: path };
  const device = `--tpm2-device=${swtpm.device}`;
  const start = (word) => Bun.spawn([SDBOX, "systemd-pcrextend", device, word], { env, stderr: "ignore" }).exited;
  expect(await Promise.all([..."abcdefgh"].map(start))).toEqual(Array(8).fill(0));
  const words = [...readFileSync(path, "utf8").matchAll(/"string":"(.)"/g)].map((match) => match[1]);
  const predicted = sdbox(["measure", "calculate", "--linux=/dev/null", `--phase=${words.join(":")}`]);
  expect(sdbox(["measure", "status", device])).toMatchObject({ status: 0, stdout: predicted.stdout });
});
