import { expect, test } from "bun:test";
import { run } from "../../testdata/rig/run.ts";
import { keyCodes } from "./devices/key-names.ts";
import { LINK_MODES } from "./interfaces/link-modes.ts";

test("the names of keys and of link modes agree with the C headers", () => {
  const claims = [
    ...[...keyCodes()].map(([name, code]) => `${name.replace(/^(?!btn_)/, "key_").toUpperCase()} == ${code}`),
    ...LINK_MODES.map((name, bit) => `ETHTOOL_LINK_MODE_${name}_BIT == ${bit}`),
  ];
  const assertions = claims.map((claim) => `_Static_assert(${claim}, "${claim}");\n`).join("");
  const input = `#include <linux/input.h>\n#include <linux/ethtool.h>\n${assertions}`;
  expect(claims.length).toBeGreaterThan(700);
  expect(run(["gcc", "-fsyntax-only", "-xc", "-"], { input })).toMatchObject({ status: 0, stderr: "" });
});
