// What was once encrypted must open for ever.

import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import {
  decryptArguments,
  environmentFor,
  HOST_KEY,
  MEASURED_PCRS,
  startMachine,
} from "../../testdata/credentials/kinds.ts";
import stored from "../../testdata/credentials/stored.json";
import { extend } from "../../testdata/luks/tpm.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";
import { fileWith } from "../../testdata/tpm/files.ts";

test("each stored credential opens", async () => {
  const state = scratchDirectory();
  writeFileSync(`${state}/tpm2-00.permall`, Buffer.from(stored.tpmState, "base64"));
  await using tpm = await startSoftwareTpm({ state });
  await using machine = await startMachine();
  writeFileSync(`${machine.root}/${HOST_KEY}`, Buffer.from(stored.hostKey, "base64"), { mode: 0o400 });
  extend(tpm.device, ...MEASURED_PCRS);
  const [signature, env] = [fileWith(stored.signature), environmentFor(tpm.device)];
  const opened = Object.entries(stored.credentials).map(
    ([kind, input]) => machine.ours(decryptArguments(kind, signature), { env, input }).stdout,
  );
  expect(opened).toEqual(Object.keys(stored.credentials));
});
