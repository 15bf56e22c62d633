import { expect, test } from "bun:test";
import fc from "fast-check";
import { formatRecord, parseRecord } from "./database.ts";

test("a record gives back what was written, whatever lies between its lines", () => {
  const word = fc.stringMatching(/^[\w:-]+$/);
  const entry = fc.record({
    links: fc.uniqueArray(word),
    tags: fc.uniqueArray(word),
    properties: fc.array(fc.tuple(word, fc.string())),
  });
  fc.assert(
    fc.property(
      entry,
      fc.integer(),
      fc.constantFrom("", "W:1", "E:", "E:=", "junk", "L:x"),
      ({ links, tags, properties }, priority, junk) => {
        const lines = [
          `L:${priority}`,
          ...links.map((link) => `S:${link}`),
          ...tags.map((tag) => `G:${tag}`),
          ...properties.map((pair) => `E:${pair.join("=")}`),
        ];
        expect(parseRecord(lines.join(`\n${junk}\n`))).toEqual({
          links: new Set(links.map((link) => `/dev/${link}`)),
          linkPriority: priority,
          tags: new Set(tags),
          currentTags: new Set(),
          properties,
        });
      },
    ),
  );
});

test("a record survives being written, and one that says nothing is an empty file", () => {
  const words = fc.uniqueArray(fc.stringMatching(/^[\w-]+$/));
  fc.assert(
    fc.property(words, words, words, fc.integer(), (links, tags, names, linkPriority) => {
      const record = {
        links: new Set(links.map((link) => `/dev/${link}`)),
        linkPriority,
        tags: new Set(["old", ...tags]),
        currentTags: new Set(tags),
        properties: [["USEC_INITIALIZED", "5"], ...names.map((name) => [name, `= ${name}`])],
      };
      expect(parseRecord(formatRecord(record))).toEqual(record);
    }),
  );
  expect(formatRecord(parseRecord("I:5\nV:1\n"))).toBe("");
});
