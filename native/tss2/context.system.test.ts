import { expect, test } from "bun:test";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";
import { ESYS_TR_NONE as NONE, TPM2_ALG_SHA256 } from "./abi.ts";
import { TpmContext } from "./context.ts";
import { checkResponse, esys } from "./library.ts";

const c = esys.functions({
  Esys_HashSequenceStart: { args: ["u64", "u32", "u32", "u32", "ptr", "u16", "ptr"], returns: "u32" },
});

/** The simplest transient object. */
function newObject(tpm) {
  const handle = new Uint32Array(1);
  checkResponse(c.Esys_HashSequenceStart(tpm.pointer, NONE, NONE, NONE, null, TPM2_ALG_SHA256, handle), "start a hash");
  return tpm.adopt(handle[0]);
}

test("objects are flushed when disposed of, and with the connection even after an error", async () => {
  await using swtpm = await startSoftwareTpm();
  const connect = () => new TpmContext({ driver: "swtpm", settings: swtpm.device.replace("swtpm:", "") });
  const capacities = [0, 1].map(() => {
    using tpm = connect();
    for (let round = 0; round < 50; round++) newObject(tpm)[Symbol.dispose]();
    let count = 0;
    expect(() => {
      for (; count < 50; count++) newObject(tpm);
    }).toThrow("out of memory for object contexts");
    return count;
  });
  expect(capacities[0]).toBeGreaterThan(0);
  expect(capacities[1]).toBe(capacities[0]);
});
