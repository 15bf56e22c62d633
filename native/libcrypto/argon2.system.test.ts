import { expect, test } from "bun:test";
import { argon2Sync } from "node:crypto";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun } from "../../testdata/rig/run.ts";

test("Debian 13's OpenSSL gives the tags that Bun gives", () => {
  const costs = [
    [8, 1, 1],
    [976, 2, 3],
    [4096, 3, 16],
  ].map(([memory, passes, parallelism]) => ({ memory, passes, parallelism, tagLength: 64 }));
  const script = `import { threadedArgon2id } from "${import.meta.dir}/argon2.ts";
    for (const cost of ${JSON.stringify(costs)})
      console.log(threadedArgon2id({ message: Buffer.from("pïn"), nonce: Buffer.from("some salt"), ...cost }).toHex());`;
  const loader = referenceCommand("systemd-cryptenroll").slice(0, 3);
  expect(
    mustRun([...loader, process.execPath, "-e", script])
      .trim()
      .split("\n"),
  ).toEqual(costs.map((cost) => argon2Sync("argon2id", { message: "pïn", nonce: "some salt", ...cost }).toHex()));
});
