import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseKernelOptions } from "../system/kernel-cmdline.ts";
import { parseSections } from "../text/sections.ts";
import { interpretConfig } from "./config.ts";

function read(text, sources) {
  const file = { sections: new Map(), faults: [] };
  parseSections(Buffer.from(text), "conf", file);
  return interpretConfig(file, sources);
}

const CLEAN =
  "# café\n[Journal]\nStorage=volatile\nLineMax=1\nCompress=1K\nSystemMaxUse=1.5G\nRateLimitInterval=1min\n";

test("values are read in their units, however the file was saved", () => {
  const clean = read(CLEAN);
  expect(clean.config).toMatchObject({
    LineMax: 79,
    Compress: 1024,
    SystemMaxUse: 1.5 * 2 ** 30,
    RateLimitIntervalSec: 60e6,
  });
  const saved = [
    `\ufeff${CLEAN}`,
    CLEAN.replaceAll("\n", "\r\n"),
    CLEAN.trim(),
    Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
    Buffer.from(CLEAN, "latin1"),
  ];
  for (const bytes of saved) expect(read(bytes)).toEqual(clean);
});

test("the kernel's switches beat the files, which beat credentials; an empty value restores the default", () => {
  const kernel = parseKernelOptions(
    "systemd.journald.forward_to_kmsg systemd.journald.max-level-store=err systemd.journald.storage=none",
    {
      inInitrd: false,
    },
  );
  const credentials = [{ key: "Storage", value: "persistent", origin: "credential" }];
  expect(read(`${CLEAN}MaxLevelStore=1\nLineMax=`, { kernel, credentials }).config).toMatchObject({
    ...{ Storage: "volatile", ForwardToKMsg: true, MaxLevelStore: 3, LineMax: 48 * 1024 },
  });
  expect(read("", { credentials }).config.Storage).toBe("persistent");
  expect(read("", { namespace: "x" }).config).toMatchObject({ Storage: "persistent", ReadKMsg: false });
});

test("each line without effect is named", () => {
  const text =
    "[Journal]\ntoString=1\nStorage=disk\nAudit=no\nForwardToWall=yes\n[Identifier a]\nLogFilterPatterns=(\n[Other]\nA=1\n";
  expect(read(text).warnings.map((warning) => warning.split(" ").slice(0, 2).join(" "))).toEqual([
    ...["conf:2: toString=", "conf:3: Storage=", "conf:5: ForwardToWall=", "conf:7: Cannot", "conf:9: [Other]"],
  ]);
});

test("any value is either used or named", () => {
  const key = fc.constantFrom("Compress", "LineMax", "MaxFileSec", "MaxLevelStore", "SystemMaxFiles", "TTYPath");
  fc.assert(
    fc.property(key, fc.stringMatching(/^[\dKMsyeno/.-]{1,5}$/), (name, value) => {
      const { config, warnings } = read(`[Journal]\n${name}=${value}`);
      if (warnings.length > 0) expect(config).toEqual(read("").config);
      else expect(String(config[name])).not.toMatch(/NaN|undefined/);
    }),
  );
});
