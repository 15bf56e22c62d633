import { expect, test } from "bun:test";
import fc from "fast-check";
import { Failure } from "../../../native/failure.ts";
import { makeRoot } from "../../../testdata/tmpfiles/tree.ts";
import { specifierExpander } from "../../system/specifiers.ts";
import { Accounts } from "./accounts.ts";
import { parseAcl } from "./acl-text.ts";
import { parseAge, parseFlags, parseMode } from "./fields.ts";
import { parseLine } from "./line.ts";
import { TIMES } from "./rule.ts";

const root = makeRoot();
const accounts = new Accounts(root);
const expand = specifierExpander({ root, forUser: false });
const context = { root, accounts, expand, warn() {}, boot: true, prefixes: [], excludedPrefixes: [] };
const parse = (text) => parseLine({ file: "test", line: 1, text }, context);

test("reads every field", () => {
  expect(parse('f+!  "/a b"//c/  ~:0640 :foo foo ~cM:1h30min  "x"  %%\\t')).toMatchObject({
    letter: "f",
    modifiers: "+!",
    path: "/a b/c",
    mode: { bits: 0o640, masked: true, onlyWhenNew: true },
    user: { id: 555, onlyWhenNew: true },
    group: { id: 777, onlyWhenNew: false },
    age: { span: 5400e6, keepsFirstLevel: true, fileTimes: TIMES.c, directoryTimes: TIMES.m },
    argument: { content: Buffer.from('"x"  %\t') },
  });
});

test.each([
  ["d", "a type and a path"],
  ["y /a", "Unknown line type 'y'"],
  ["d!! /a", "each once"],
  ["d a", "not absolute"],
  ["d /%Z", "Unknown specifier %Z"],
  ["d /a 8", "mode '8'"],
  ["d /a - bar", "no user 'bar'"],
  ["d /a - - 65535", "no group '65535'"],
  ["d /a - - - q:1d", "abcmABCM"],
  ["d /a - - - soon", "time span"],
  ["z$ /a", "modifier $"],
  ["d? /a", "modifier ?"],
  ["L~ /a - - - - eA==", "modifier ~"],
  ["w /a", "needs an argument"],
  ["c /a - - - - 4096:0", "MAJOR:MINOR"],
  ["h /a - - - - +q", "attributes '+q'"],
  ["C /a - - - - b", "absolute"],
  ["f~ /a - - - - aGk", "Base64"],
])("refuses %j", (line, cause) => {
  expect(() => parse(line)).toThrow(cause);
});

test("any text is a rule or a plain refusal", () => {
  const piece = fc.constantFrom(..."fdLCtahcw+~^$- \"'\\%:,=07", " /a ", " - ", " - - - - ", "u:5:r", "\\x41", "1d");
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      try {
        expect(parse(pieces.join("")).path).toStartWith("/");
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
      }
    }),
    { numRuns: 2000 },
  );
});

test("any mode, age, flags and ACL entry read back", () => {
  const check = (arbitrary, claim) => fc.assert(fc.property(arbitrary, (value) => void claim(value)));
  check(fc.nat(0o7777), (bits) => expect(parseMode(`0${bits.toString(8)}`).bits).toBe(bits));
  check(fc.subarray([..."abcm"], { minLength: 1 }), (letters) => {
    const bits = letters.reduce((sum, letter) => sum + TIMES[letter], 0);
    expect(parseAge(`${letters.join("")}:1s`).fileTimes).toBe(bits);
    expect(parseAge(`${letters.join("").toUpperCase()}:1s`).directoryTimes).toBe(bits);
  });
  check(fc.subarray([..."aAcCdDeijPsStTu"], { minLength: 1 }), (letters) => {
    const { value } = parseFlags(`=${letters.join("")}`);
    expect(value.toString(2).replaceAll("0", "")).toHaveLength(letters.length);
    expect(parseFlags(`-${letters.join("")}`)).toEqual({ mask: value, value: 0 });
  });
  check(fc.tuple(fc.nat(), fc.nat(7)), ([id, permissions]) => {
    const letters = [..."rwx"].map((letter, index) => (permissions & (4 >> index) ? letter : "-")).join("");
    expect(parseAcl(`default:group:${id}:${letters}`, accounts).default).toMatchObject([{ id, permissions }]);
  });
});
