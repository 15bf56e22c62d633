import { expect, test } from "bun:test";
import { mustRun } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { O_RDONLY } from "../libc/abi.ts";
import { open } from "../libc/mod.ts";
import { probeValues, readPartitionTable } from "./probe.ts";

const ESP = "c12a7328-f81f-11d2-ba4b-00a0c93ec93b";
const UUID = "11111111-2222-4333-8444-555555555555";

test("lists the GPT partitions of an image file and probes inside one", () => {
  const path = `${scratchDirectory()}/disk`;
  mustRun(["truncate", "-s", "8M", path]);
  using file = open(path, O_RDONLY);
  expect(probeValues(file).size).toBe(0);
  expect(readPartitionTable(file)).toBeUndefined();

  mustRun(["sfdisk", path], { input: `label: gpt\nstart=2048,size=8192,type=${ESP},uuid=${UUID},name="é sp"\n` });
  mustRun(["mkfs.vfat", "-n", "BOOT", "--offset", "2048", path, "4096"]);
  const partition = { number: 1, offset: 1 << 20, size: 4 << 20, type: ESP, uuid: UUID, label: "é sp", flags: 0n };
  expect(readPartitionTable(file)).toMatchObject({ type: "gpt", sectorSize: 512, partitions: [partition] });
  expect(probeValues(file).get("PTTYPE")).toBe("gpt");
  const inside = probeValues(file, { offset: partition.offset, size: partition.size });
  expect(Object.fromEntries(inside)).toMatchObject({ TYPE: "vfat", LABEL: "BOOT", USAGE: "filesystem" });
});
