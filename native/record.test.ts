import type { Pointer } from "bun:ffi";
import { expect, test } from "bun:test";
import { cStringArray } from "./libc/processes/spawn.ts";
import { copyFromC, cString, readCString } from "./library.ts";
import { addressOf, fillStruct, holding, setPointer, structArray } from "./record.ts";

const LAYOUT = { type: "holder", size: 8, offsets: { target: 0 } };
const names = Array.from({ length: 200 }, (_, index) => `/etc/keys/file-${index}`);

/** Collects, and fills whatever was freed with other bytes. */
function churn() {
  for (let round = 0; round < 2; round++) {
    Bun.gc(true);
    const litter = Array.from({ length: 6000 }, (_, index) => Buffer.alloc(8 + (index % 96), 0x58));
    for (const bytes of litter.slice(3000)) addressOf(bytes);
  }
}

const follow = (record: Buffer, offset = 0) => copyFromC(record.readBigUInt64LE(offset), 8);
const textAt = (record: Buffer, offset = 0) => readCString(record.readBigUInt64LE(offset));

test("a list of strings inside a struct survives a collection", () => {
  const records = names.map((name) => fillStruct(LAYOUT, { target: cStringArray([name]) }));
  churn();
  expect(records.map((record) => textAt(follow(record)))).toEqual(names);
});

test("a list of strings survives being moved by a look at its memory", () => {
  const lists = names.map((name) => cStringArray([name]).subarray(0));
  churn();
  expect(lists.map((list) => textAt(list))).toEqual(names);
});

test("any view of a struct, and an array of structs, keeps what it points to", () => {
  const views = names.map((name) => {
    const record = Buffer.alloc(16);
    setPointer(record.subarray(8), 0, cString(name));
    return record.subarray(0);
  });
  const array = structArray(names.map((name) => fillStruct(LAYOUT, { target: cString(name) })));
  churn();
  expect(views.map((view) => textAt(view, 8))).toEqual(names);
  expect(names.map((_, index) => textAt(array, index * 8))).toEqual(names);
});

test("bytes that are held stay where they are", () => {
  using holds = new DisposableStack();
  const addresses = names.map((name): Pointer => {
    const text = cString(name);
    holds.use(holding(text));
    return addressOf(text);
  });
  churn();
  expect(addresses.map(readCString)).toEqual(names);
});

test("no bytes are a null pointer", () => {
  expect(fillStruct(LAYOUT, { target: Buffer.alloc(0) })).toEqual(Buffer.alloc(8));
});

test("no other file takes an address itself", async () => {
  const takers = [];
  for (const path of new Bun.Glob("**/*.ts").scanSync(import.meta.dir)) {
    const text = await Bun.file(`${import.meta.dir}/${path}`).text();
    if (/import \{[^}]*\bptr\b[^}]*\} from "bun:ffi"/.test(text)) takers.push(path);
  }
  expect(takers).toEqual(["record.ts"]);
});
