import { expect, test } from "bun:test";
import { Random } from "../../../testdata/rig/random.ts";
import { run } from "../../../testdata/rig/run.ts";
import { scanOptions } from "./getopt.ts";

const options = [
  { short: "a", long: "all" },
  { short: "R" },
  { long: "after", value: "X" },
  { short: "c", long: "after-cursor", value: "X" },
  { short: "b", long: "boot", value: "X", optional: true },
  { long: "no-pager" },
];
const colons = ({ value, optional }) => (optional ? "::" : value ? ":" : "");

function scan(table, words, settings) {
  const found = [];
  const scanner = scanOptions(table, words, settings);
  for (let step = scanner.next(); ; step = scanner.next()) {
    if (step.done) return [...found, "--", ...step.value];
    const { option, value } = step.value;
    found.push(option.long ?? option.short, ...(option.value ? [value ?? ""] : []));
  }
}

function byGetopt(words, stopsAtOperand) {
  const spelled = (key) => options.filter((option) => option[key]).map((option) => option[key] + colons(option));
  const { status, stdout } = run([
    "getopt",
    "-o",
    (stopsAtOperand ? "+" : "") + spelled("short").join(""),
    "-l",
    spelled("long").join(),
    "--",
    ...words,
  ]);
  const named = (word) => options.find(({ short, long }) => word === `-${short}` || word === `--${long}`);
  return status === 0
    ? stdout
        .trim()
        .split(" ")
        .map((word) => named(word)?.long ?? named(word)?.short ?? word.replaceAll("'", ""))
    : "error";
}

test("random command lines parse as getopt(1) parses them", () => {
  const random = new Random();
  const pool =
    "-a -RR -aRc -cx -b -b1 -abR -z - -- x y --all --al --a --af --after --after= --after-c --after=-a --b --boot=1 --no --all=1 --=x --zz".split(
      " ",
    );
  for (let round = 0; round < 400; round++) {
    const words = Array.from({ length: random.below(5) }, () => random.pick(pool));
    const stopsAtOperand = random.chance(0.2);
    const expected = byGetopt(words, stopsAtOperand);
    if (expected === "error") expect(() => scan(options, words, { stopsAtOperand })).toThrow();
    else expect([words, scan(options, words, { stopsAtOperand })]).toEqual([words, expected]);
  }
});

test("an extension never makes a prefix ambiguous", () => {
  const table = [{ long: "explain", extension: true }, { long: "exclude" }];
  expect([scan(table, ["--ex"]), scan(table, ["--exp"])]).toEqual([
    ["exclude", "--"],
    ["explain", "--"],
  ]);
});

test("an optional value may be the next word, if the option accepts it", () => {
  const table = [{ short: "b", value: "X", optional: true, takesWord: (word) => /^-?\d$/.test(word) }];
  expect(scan(table, ["-b", "-1", "-b", "x"])).toEqual(["b", "-1", "b", "", "--", "x"]);
});
