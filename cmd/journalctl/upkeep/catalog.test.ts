import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { Catalog, encodeCatalog } from "../../../core/journal/catalog/database.ts";
import { parseCatalogSource } from "../../../core/journal/catalog/source.ts";
import { id, journalctl, writeJournal } from "../../../testdata/journal-generator/small.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";

function rootWith(files) {
  const root = scratchDirectory();
  mkdirSync(`${root}/usr/lib/systemd/catalog`, { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(`${root}/usr/lib/systemd/catalog/${name}`, text);
  return root;
}

const SOURCE = `# comment\n-- ${id(1)}\nSubject: Disk @DEVICE@ is full\nDefined-By: demo\n\nFree @AMOUNT@.\n`;

test("a catalog is built, listed, and explains entries", () => {
  const root = rootWith({ "a.catalog": SOURCE, "a.de.catalog": `-- ${id(1)}\nSubject: Voll\n` });
  expect(journalctl(["--root", root, "--update-catalog"])).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(journalctl(["--root", root, "--list-catalog"]).stdout).toBe(`${id(1)} demo: Disk @DEVICE@ is full\n`);
  expect(journalctl(["--root", root, "--dump-catalog", id(1), id(2)])).toMatchObject({
    status: 1,
    stdout: `${SOURCE.slice(10)}\n`,
  });
  const journal = writeJournal([["MESSAGE=full", `MESSAGE_ID=${id(1)}`, "DEVICE=sda"]]);
  const env = { SYSTEMD_CATALOG: `${root}/var/lib/systemd/catalog/database`, LANG: "C" };
  expect(journalctl(["-i", journal, "-x"], { env }).stdout).toEndWith(
    "full\n-- Subject: Disk sda is full\n-- Defined-By: demo\n-- \n-- Free AMOUNT.\n",
  );
});

test("a faulty source is named with its line, and the database stays", () => {
  const root = rootWith({ "a.catalog": SOURCE });
  journalctl(["--root", root, "--update-catalog"]);
  const database = () => readFileSync(`${root}/var/lib/systemd/catalog/database`);
  const before = database();
  writeFileSync(`${root}/usr/lib/systemd/catalog/b.catalog`, "\nstray text\n");
  expect(journalctl(["--root", root, "--update-catalog"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("b.catalog:2: expected '-- '"),
  });
  expect(database()).toEqual(before);
});

test("a source in Latin-1 gets a warning", () => {
  const root = rootWith({ "a.catalog": Buffer.from(SOURCE.replace("full", "überfüllt"), "latin1") });
  expect(journalctl(["--root", root, "--update-catalog"])).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("a.catalog:3: this line is not UTF-8"),
  });
});

test("a database of the first release still opens", () => {
  const header = "524848484b534c50" + "0000000000000000" + "2800000000000000" + "0100000000000000" + "3800000000000000";
  const stored = Buffer.from(`${header}${id(1)}${"00".repeat(40)}5375626a6563743a20780a00`, "hex");
  expect(new Catalog(stored, "database").text(id(1), ["de"])).toBe("Subject: x\n");
});

test("entries survive the way from source to database", () => {
  const item = fc.record({
    id: fc.stringMatching(/^[\da-f]{32}$/),
    language: fc.constantFrom("", "de", "pt_BR"),
    text: fc.stringMatching(/^Subject: [a-zé]+\n(\n[a-z][ -~]*\n){0,3}$/),
  });
  fc.assert(
    fc.property(fc.uniqueArray(item, { selector: (entry) => entry.id }), (items) => {
      const source = items.map((entry) => `-- ${entry.id} ${entry.language}\n${entry.text}`).join("\n");
      const catalog = new Catalog(encodeCatalog(parseCatalogSource(Buffer.from(source), "x.catalog")), "database");
      for (const entry of items) expect(catalog.text(entry.id, [entry.language])).toBe(entry.text);
    }),
  );
});
