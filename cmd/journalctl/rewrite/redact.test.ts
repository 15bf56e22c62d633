import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { redact, setRedaction } from "../../../core/journal/file/fields/redaction.ts";
import { Span } from "../../../core/journal/file/file.ts";
import { OUTPUT_MODES } from "../../../core/journal/render/options.ts";
import { PortablePattern } from "../../../core/journal/search/portable-pattern.ts";
import { id, journalctl, messages, writeJournal } from "../../../testdata/journal-generator/small.ts";
import { SEED } from "../../../testdata/rig/random.ts";
import { SDBOX, testEnvironment } from "../../../testdata/rig/run.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";

const everywhere = ["MESSAGE", "SYSLOG_IDENTIFIER", "_HOSTNAME", "_SYSTEMD_UNIT", "A"].map(
  (name) => `${name}=a hunter2 b`,
);
const source = writeJournal([
  everywhere,
  ["MESSAGE=plain", `LONG=${"x".repeat(900)}Hunter7`, "A=a hunter3 b"],
  everywhere,
]);
const args = ["--file", source, "--redact", "hunter\\d"];

test.each([
  ...OUTPUT_MODES.map((mode) => [["-a", "-o", mode]]),
  [["-F", "A"]],
  [["--count-by", "A"]],
  [["-g", "hunter2", "--context=1"]],
  [["--patterns"]],
  [["--patterns", "-o", "json"]],
  [["--count-by", "A,MESSAGE"]],
  [["--count-by", "A", "--histogram"]],
])("nothing that matches is shown by %j", (more) => {
  const { status, stdout } = journalctl([...args, ...more]);
  expect([status, /hunter/i.test(stdout), stdout.includes("[REDACTED]")]).toEqual([0, false, true]);
});

test("filters see the original, and values that become equal are one", () => {
  expect(messages([...args, "A=a hunter3 b"])).toBe("plain");
  expect(journalctl([...args, "-F", "A"]).stdout).toBe("a [REDACTED] b\n");
  expect(journalctl([...args, "--count-by", "A"]).stdout).toBe("3 a [REDACTED] b\n");
});

test("the fields in a catalog's text are redacted", () => {
  const root = scratchDirectory();
  mkdirSync(`${root}/usr/lib/systemd/catalog`, { recursive: true });
  writeFileSync(`${root}/usr/lib/systemd/catalog/a.catalog`, `-- ${id(7)}\nSubject: about @A@\n`);
  journalctl(["--root", root, "--update-catalog"]);
  const path = writeJournal([["MESSAGE=a", `MESSAGE_ID=${id(7)}`, "A=hunter2"]]);
  const env = { SYSTEMD_CATALOG: `${root}/var/lib/systemd/catalog/database` };
  expect(journalctl(["--file", path, "-x", "--redact=hunter"], { env }).stdout).toContain("about [REDACTED]2");
});

test("entries that arrive under -f are redacted", async () => {
  const directory = scratchDirectory();
  writeJournal(["old hunter2"], { path: `${directory}/a.journal` });
  const command = [SDBOX, "journalctl", "-D", directory, "-f", "-o", "cat", "--redact=hunter"];
  await using child = Bun.spawn(command, { env: testEnvironment() });
  let shown = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    if (shown === "")
      writeJournal([{ seqnum: 2, fields: ["MESSAGE=new hunter2"] }], { path: `${directory}/b.journal`, fileId: id(4) });
    shown += text;
    if (/new.*\n/.test(shown)) break;
  }
  expect(shown).toBe("old [REDACTED]2\nnew [REDACTED]2\n");
});

test("a hint names no unit that matches", () => {
  const units = writeJournal([["MESSAGE=a", "_SYSTEMD_UNIT=hunter2.service"]]);
  const hint = (...more) => journalctl(["--file", units, "-u", "hunted2*", ...more]).stderr;
  expect([hint().includes("hunter2"), hint("--redact=hunter").includes("hunter2")]).toEqual([true, false]);
});

test("a saved file has no trace of the text, nor a machine ID that matches", () => {
  const path = `${scratchDirectory()}/x.journal`;
  journalctl([...args, "--redact", id(2), "--save", path], { env: { SYSTEMD_JOURNAL_COMPRESS: "0" } });
  expect(readFileSync(path, "latin1")).not.toMatch(/hunter|"{16}/i);
  expect(messages(["--file", path, "A=a [REDACTED] b"])).toBe("a [REDACTED] b plain a [REDACTED] b");
  const hashes = (file) => journalctl(["--file", file, "-o", "export"]).stdout.match(/(?<=;x=).*/g);
  expect(hashes(path).filter((hash) => hashes(source).includes(hash))).toEqual([]);
});

test("a command that shows no fields refuses it", () => {
  expect(journalctl([...args, "--list-boots"])).toMatchObject({ status: 1, stdout: "" });
});

test("exactly the bytes that some pattern matches are hidden", () => {
  const pattern = fc.constantFrom("a", "ab", "ba+", "^b", "c*", "b$", "a.c");
  const check = (sources, text) => {
    setRedaction(sources.map((it) => PortablePattern.compile(it, { ignoreCase: false })));
    const shown = redact(Span.of(Buffer.from(`N=${text}`)), "N")
      .contents()
      .toString();
    setRedaction([]);
    const matches = sources.flatMap((it) => [...text.matchAll(new RegExp(it, "g"))]);
    const isHidden = (at) => matches.some(({ index, 0: match }) => at >= index && at < index + match.length);
    const expected = [...text].map((letter, at) => (isHidden(at) ? "#" : letter)).join("");
    expect(shown.replace(/(\[REDACTED\])+/g, "#")).toBe(`N=${expected.replace(/#+/g, "#")}`);
  };
  const text = fc.string({ unit: fc.constantFrom("a", "b", "c", "d"), maxLength: 12 });
  fc.assert(fc.property(fc.array(pattern, { maxLength: 3 }), text, check), { seed: SEED, numRuns: 300 });
});
