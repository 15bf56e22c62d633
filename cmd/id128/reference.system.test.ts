import { afterAll, describe, expect, test } from "bun:test";
import { outcome, startMockMachine } from "../../testdata/rig/mock-machine.ts";
import { Random } from "../../testdata/rig/random.ts";

const machine = await startMockMachine();
afterAll(() => machine[Symbol.asyncDispose]());

const ID = "1fb8f24b02df458d96590c8ace68e28a";

function expectSame(words, { suite, env = { INVOCATION_ID: ID } } = {}) {
  const args = ["systemd-id128", ...words.split(" ").filter(Boolean)];
  expect({ words, ...outcome(machine.ours(args, { env })) }).toEqual({
    words,
    ...outcome(machine.theirs(args, { env, suite })),
  });
}

describe.each(["trixie", "sid"])("as in %s", (suite) => {
  test("every partition type", () => {
    for (const words of ["show", "show -u --json=pretty"]) expectSame(words, { suite });
    expectSame(`show ${machine.theirs(["systemd-id128", "show", "-P"]).stdout.replaceAll("\n", " ")}`, { suite });
  });
});

test("generated command lines", () => {
  const random = new Random();
  const verbs = [
    "machine-id",
    "boot-id",
    "invocation-id",
    "var-partition-uuid",
    "show esp",
    "show root usr-x86_64-verity",
  ];
  verbs.push(`show ${ID} 4F68BCE3-E8CD-4DB1-96E7-FBCAF984B709 home`, "show esp unknown", "", "machine-id extra");
  const options = [
    "-p",
    "-P",
    "-u",
    "-j",
    "--json=pretty",
    "--no-legend",
    "--no-pager",
    `-a ${ID}`,
    `--app=${"0".repeat(32)}`,
  ];
  for (let round = 0; round < 80; round++) {
    expectSame([random.pick(verbs), ...Array.from({ length: random.below(4) }, () => random.pick(options))].join(" "));
  }
  expectSame("show -p");
  expectSame(`show -a ${ID}`);
});

test("an ID that is missing or malformed is refused", () => {
  for (const text of ["", "uninitialized\n", `${"0".repeat(32)}\n`, "nonsense\n"]) {
    machine.reset({ "etc/machine-id": text });
    for (const words of ["machine-id", "var-partition-uuid", "invocation-id"])
      expectSame(words, { env: { INVOCATION_ID: text.trim() } });
  }
});

test("new makes another UUID of version 4 each time", () => {
  const ids = [1, 2].map(() => machine.ours(["systemd-id128", "new", "-u"]).stdout);
  for (const id of ids) expect(id).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}\n$/);
  expect(ids[0]).not.toBe(ids[1]);
});
