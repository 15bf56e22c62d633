import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TpmError } from "../../native/tss2/library.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";
import { BANKS, hash, replay } from "./banks.ts";
import { activeBanks, banksToExtend, extendPcr, NoTpm, openTpm, readPcr } from "./tpm.ts";

const digestsOf = (banks) => banks.map((bank) => ({ bank, digest: hash(bank, Buffer.from("word")) }));

test("extends and reads each bank, and keeps to the banks that are in use", async () => {
  await using swtpm = await startSoftwareTpm();
  using tpm = openTpm(swtpm.device);
  expect(activeBanks(tpm)).toEqual([...BANKS]);
  expect(banksToExtend(tpm, 11)).toEqual([...BANKS]);
  extendPcr(tpm, { pcr: 11, digests: digestsOf(["sha256"]) });
  expect(banksToExtend(tpm, 11)).toEqual(["sha256"]);
  extendPcr(tpm, { pcr: 23, digests: digestsOf(BANKS) });
  for (const { bank, digest } of digestsOf(BANKS))
    expect(readPcr(tpm, { bank, pcr: 23 })).toEqual(replay(bank, [digest]));
});

test("a refusal carries the TPM's code and its meaning", async () => {
  await using swtpm = await startSoftwareTpm();
  using tpm = openTpm(swtpm.device);
  const extend = () => extendPcr(tpm, { pcr: 17, digests: digestsOf(["sha1"]) });
  expect(extend).toThrow(TpmError);
  expect(extend).toThrow(/^Cannot extend PCR 17: .*locality.* \(0x907\)$/);
});

test("what is not a TPM is refused by name and left as it was", () => {
  const file = join(scratchDirectory(), "file");
  writeFileSync(file, "precious");
  expect(() => openTpm(file)).toThrow("not a character device");
  expect(readFileSync(file, "utf8")).toBe("precious");
  expect(() => openTpm(`${file}.missing`)).toThrow(NoTpm);
  expect(() => openTpm(`swtpm:path=${file}.missing`)).toThrow("Cannot connect to the TPM at swtpm:path=");
  expect(() => openTpm("unknown:x")).toThrow("Cannot load libtss2-tcti-unknown.so.0");
  for (const device of ["tpmrm0", "../driver:x"]) expect(() => openTpm(device)).toThrow("expected auto");
});
