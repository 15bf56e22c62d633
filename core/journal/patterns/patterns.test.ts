import { expect, test } from "bun:test";
import fc from "fast-check";
import { generalize } from "./generalize.ts";
import { shapeOf, tokensOf } from "./shape.ts";
import { Templates } from "./templates.ts";

const shape = (text) => shapeOf(Buffer.from(text), 0, Buffer.byteLength(text));
const patternsOf = (texts) => [...new Set(generalize(texts.map(shape)))];

test.each([
  ["took 12.5ms, -3 left of 0x1F", "took <*>, <*> left of <*>"],
  ["from 192.0.2.1:22 and fe80::1c2:abcd:ef on de:ad:be:ef:ca:fe", "from <*> and <*> on <*>"],
  ["id=1b4e28ba-2fa1-11d2-883f-b9a761bde3fb deadbeefcafe", "id=<*> <*>"],
  ["open /home/ann/notes.txt: see https://example.org/a?b=c.", "open /home/<*>: see https://<*>."],
  ["[    3.28] mail to ann@example.org on Mon Jan 5 10:00:00", "[<*>] mail to <*> on <*> <*>"],
  ["\x1b[31mfailed\x1b[0m\tcode  7\x07 ", "failed code <*>\\x07"],
  ["Trace:\n  at f1 (a.js:1)\n  at f2 (a.js:22)\n", "Trace:\nat <*> (a.js:<*>)"],
  ["a faded cafe decade", "a faded cafe decade"],
])("the shape of %j", (text, expected) => expect(shape(text)).toBe(expected));

test("a word varies once several were seen in its place", () => {
  const login = (name) => `session opened for user ${name} by (uid=0)`;
  expect(patternsOf(["ann", "bob"].map(login))).toHaveLength(2);
  expect(patternsOf(["ann", "bob", "eve"].map(login))).toEqual(["session opened for user <*> by (uid=<*>)"]);
  const copies = ["ann", "bob", "eve"].flatMap((from) =>
    ["red", "green", "blue"].map((to) => `copy from ${from} to ${to}`),
  );
  expect(patternsOf(copies)).toEqual(["copy from <*> to <*>"]);
});

test("outcomes, and messages of one word, are never folded together", () => {
  const outcomes = "passed failed started stopped refused reset closed"
    .split(" ")
    .map((word) => `health check ${word}`);
  expect(patternsOf(outcomes)).toEqual(outcomes);
  expect(patternsOf("a bb cc dd ee ff gg hh".split(" "))).toHaveLength(8);
  expect(new Templates(["health check <*>"]).find("health check failed")).toBeUndefined();
});

test("every message fits the patterns that were made from it", () => {
  const word = fc.oneof(
    fc.constantFrom("for", "user", "ann", "bob", "eve", "x.y", "12", "/a/b", "=", "\n", "<*>", "failed"),
    fc.string({ unit: "binary", maxLength: 3 }),
  );
  const message = fc.array(word, { maxLength: 4 }).map((words) => Buffer.from(words.join(" ")));
  fc.assert(
    fc.property(
      fc.array(fc.oneof(message, fc.uint8Array().map(Buffer.from)), { maxLength: 60, size: "max" }),
      (messages) => {
        const shapes = messages.map((bytes) => shapeOf(bytes, 0, bytes.length));
        const templates = new Templates(
          JSON.parse(JSON.stringify(generalize(shapes).map((pattern) => pattern.toWellFormed()))),
        );
        for (const bytes of messages) expect(templates.test(bytes, 0, bytes.length)).toBe(true);
        for (const text of shapes) expect(tokensOf(text).join("")).toBe(text);
      },
    ),
  );
});

test("a long message has a short shape, whatever the length of its values", () => {
  const [first, second] = [1, 123456].map((number) =>
    shape(`dump ${number}\n${`key ${number} more\nand so on\n`.repeat(900)}`),
  );
  expect(first).toBe(second);
  expect(first.length).toBeLessThan(1000);
});
