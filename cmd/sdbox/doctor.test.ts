import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { checkFacilities } from "../../core/system/facilities.ts";
import { LIBRARY_FEATURES } from "../../core/system/libraries.ts";
import { sdbox } from "../../testdata/rig/run.ts";
import { fileWith } from "../../testdata/tpm/files.ts";
import { TOOLS } from "../tools.ts";

/** The loader gives up on a library when the first file of that name is none. */
const WITHOUT_ACL = { env: { LD_LIBRARY_PATH: dirname(fileWith("", "libacl.so.1")) } };

test("the JSON has each finding once, with costs for tools that exist", () => {
  const { status, stdout, stderr } = sdbox(["doctor", "--json"]);
  expect([status, stderr]).toEqual([0, ""]);
  const findings = JSON.parse(stdout);
  expect(new Set(findings.map(({ name }) => name)).size).toBe(findings.length);
  expect(new Set(findings.map(({ kind }) => kind))).toEqual(new Set(["library", "kernel", "device", "service"]));
  const concerned = new Set(findings.flatMap(({ costs }) => Object.keys(costs)));
  for (const { name, since } of TOOLS) if (!since) expect(concerned).toContain(name);
  for (const { costs } of [...LIBRARY_FEATURES, ...checkFacilities("")])
    for (const name of Object.keys(costs)) expect(concerned).toContain(name);
  for (const { kind, state, detail } of findings)
    if (kind === "library") expect(existsSync(detail)).toBe(state === "present");
});

test("a library that cannot be loaded is named with what it costs", () => {
  const { status, stdout } = sdbox(["doctor"], WITHOUT_ACL);
  expect(status).toBe(0);
  expect(stdout).toMatch(/^library libacl\.so\.1 +missing +file too short$/m);
  expect(stdout).toMatch(/^systemd-tmpfiles loses:\n( {2}.*\n)*? {2}lines of type a and A \(no libacl\.so\.1\)$/m);
});

test("naming a tool leaves the others out", () => {
  const findings = JSON.parse(sdbox(["doctor", "--json", "short", "tmpfiles"], WITHOUT_ACL).stdout);
  expect(new Set(findings.flatMap(({ costs }) => Object.keys(costs)))).toEqual(new Set(["systemd-tmpfiles"]));
  expect(findings.find(({ name }) => name === "libacl.so.1").state).toBe("missing");
  expect(sdbox(["doctor", "systemctl"])).toMatchObject({ status: 1, stdout: "" });
});
