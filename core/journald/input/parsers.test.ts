import { expect, test } from "bun:test";
import fc from "fast-check";
import { cutUp, nativeInput, streamInput, syslogInput } from "../../../testdata/journald/inputs.ts";
import { Random } from "../../../testdata/rig/random.ts";
import { parseKernelRecord } from "./kernel-record.ts";
import { BadHeader, LineParser } from "./lines.ts";
import { NativeParser } from "./native.ts";
import { SyslogParser } from "./syslog.ts";

const ROUNDS = Number(process.env.SDBOX_ROUNDS ?? 3000);
const bytesOf = (text) => Buffer.from(text, "latin1");

const fieldsOf = ({ shared, own }) =>
  [shared, own].flatMap(({ sink, bounds, count }) =>
    Array.from({ length: count }, (_, index) =>
      sink.bytes.toString("latin1", bounds[2 * index], bounds[2 * index + 1]),
    ),
  );

/** What follows the datagram in the buffer is another client's, and must not matter. */
function datagram(Parser, text, leftOver = "") {
  const entries = [];
  new Parser((message) => entries.push(fieldsOf(message))).parse(bytesOf(text + leftOver), text.length);
  return entries;
}

function stream(pieces, lineMax = 79) {
  const entries = [];
  const parser = new LineParser({ id: "ID", lineMax, deliver: (message) => entries.push(fieldsOf(message)) });
  try {
    for (const piece of pieces) parser.push(bytesOf(`${piece}>\n`), piece.length);
    parser.breakLine("eof");
  } catch (error) {
    if (!(error instanceof BadHeader)) throw error;
    entries.push(["bad header"]);
  }
  return entries;
}

const noise = (random) => random.bytes(random.below(60)).toString("latin1");

test.each([
  ["native", NativeParser, nativeInput, /^(_TRANSPORT=journal$|[A-Z][A-Z\d_]{0,63}=)/],
  ["syslog", SyslogParser, syslogInput, /^(_TRANSPORT=syslog$|(PRIORITY|MESSAGE|SYSLOG_[A-Z]+)=)/],
])("no %s datagram forges a field or reads past its end", (_, Parser, make, allowed) => {
  const random = new Random();
  for (let round = 0; round < ROUNDS; round++) {
    const text = random.chance(0.2) ? noise(random) : make(random);
    const entries = datagram(Parser, text);
    expect(entries.flat().filter((field) => !allowed.test(field))).toEqual([]);
    expect(datagram(Parser, text, random.pick(["\n", ">: \n", "]:", make(random)]))).toEqual(entries);
  }
});

test("any fields come through the native protocol unchanged", () => {
  const field = fc.tuple(fc.stringMatching(/^[A-Z][A-Z\d_]{0,63}$/), fc.string({ unit: "binary-ascii" }));
  fc.assert(
    fc.property(fc.array(field, { minLength: 1 }), (fields) => {
      const encoded = fields.map(([name, value]) =>
        value.includes("\n")
          ? `${name}\n${String.fromCharCode(value.length).padEnd(8, "\0")}${value}\n`
          : `${name}=${value}\n`,
      );
      expect(datagram(NativeParser, encoded.join(""))).toEqual([
        ["_TRANSPORT=journal", ...fields.map((pair) => pair.join("="))],
      ]);
    }),
  );
});

test("a syslog message is kept raw exactly when it cannot be rebuilt", () => {
  const plain = "<30>Jan  1 00:00:00 tag[7]: text";
  expect(datagram(SyslogParser, plain)[0].join("|")).toBe(
    "_TRANSPORT=syslog|PRIORITY=6|SYSLOG_FACILITY=3|SYSLOG_IDENTIFIER=tag|SYSLOG_PID=7|SYSLOG_TIMESTAMP=Jan  1 00:00:00 |MESSAGE=text",
  );
  for (const odd of [` ${plain}`, `${plain}\n`, `${plain}\0more`, "<30>tag: text"]) {
    expect(datagram(SyslogParser, odd)[0].slice(-2)).toEqual(["MESSAGE=text", `SYSLOG_RAW=${odd}`]);
  }
});

test("a stream gives the same entries however it is cut, and none is longer than the limit", () => {
  const random = new Random();
  for (let round = 0; round < ROUNDS; round++) {
    const text = random.chance(0.1) ? noise(random) : streamInput(random, "name") + noise(random);
    const entries = stream([text]);
    expect(stream(round % 10 === 0 ? [...text] : cutUp(random, text))).toEqual(entries);
    expect(entries.flat().filter((field) => field.length > "MESSAGE=".length + 79)).toEqual([]);
  }
});

test("a stream's lines have levels and say why they ended", () => {
  const entries = stream([`name\n\n30\n1\n0\n0\n0\n<3>one \r\n\ntwo\0${"x".repeat(80)}`]);
  expect(entries.map((fields) => fields.filter((field) => /^(PRI|_LINE|MES)/.test(field)).join(" "))).toEqual([
    "PRIORITY=3 MESSAGE=one",
    "PRIORITY=6 _LINE_BREAK=nul MESSAGE=two",
    `PRIORITY=6 _LINE_BREAK=line-max MESSAGE=${"x".repeat(79)}`,
    "PRIORITY=6 _LINE_BREAK=eof MESSAGE=x",
  ]);
});

test("a kernel record is unescaped, and any other gives valid fields or nothing", () => {
  const record = "6,12,345,-,caller=T1;a\\x5cb\\x0ac\n SUBSYSTEM=none\n bad key=1\n";
  expect(
    fieldsOf(parseKernelRecord(bytesOf(record)).toMessage()).filter((field) => !field.startsWith("_SOURCE")),
  ).toEqual([
    ...["_KERNEL_SUBSYSTEM=none", "_TRANSPORT=kernel", "PRIORITY=6"],
    ...["SYSLOG_FACILITY=0", "SYSLOG_IDENTIFIER=kernel", "MESSAGE=a\\b\nc"],
  ]);
  const random = new Random();
  for (let round = 0; round < ROUNDS; round++) {
    const at = random.below(record.length);
    const message = parseKernelRecord(bytesOf(record.slice(0, at) + noise(random) + record.slice(at)))?.toMessage();
    expect((message ? fieldsOf(message) : []).filter((field) => !/^[A-Z_][A-Z\d_]*=/.test(field))).toEqual([]);
  }
});
