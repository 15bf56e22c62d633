import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { id, writeJournal } from "../../testdata/journal-generator/small.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { Entry } from "./file/entry.ts";
import { NEWEST_HEADER } from "./file/format.ts";
import { Follower } from "./follow.ts";
import { listJournals } from "./sources/directories.ts";
import { FileSet } from "./sources/file-set.ts";

/** `afterListing` plays a writer that acts at that very moment; it is told how many listings there have been. */
function followerOf(directory, afterListing) {
  let listings = 0;
  const list = () => {
    const listing = listJournals({ directory });
    afterListing(++listings);
    return listing;
  };
  return new Follower(new FileSet(), { list, onProblem() {}, onGone() {} });
}

test("an entry that only the second look finds waits, even if the header does not admit to it", () => {
  const path = writeJournal(["one"], { state: "online" });
  const [header, body] = [
    ["one", "two"],
    ["one", "two", "three"],
  ].map((texts) => readFileSync(writeJournal(texts, { state: "online" })));
  const ahead = Buffer.concat([header.subarray(0, NEWEST_HEADER), body.subarray(NEWEST_HEADER)]);
  const follower = followerOf(dirname(path), (listings) => listings === 3 && writeFileSync(path, ahead));
  const isLastTooNew = () => {
    const [file] = follower.set.files;
    const last = new Entry(file).load(file.index.lastEntry());
    return [last.number(0), follower.isTooNew(last)];
  };
  follower.refresh();
  expect(isLastTooNew()).toEqual([3, true]);
  follower.refresh();
  expect(isLastTooNew()).toEqual([3, false]);
});

test("a file made in a new directory before that is watched is found at once", () => {
  const top = scratchDirectory();
  mkdirSync(`${top}/${id(2)}`);
  const follower = followerOf(
    top,
    (listings) => listings === 1 && writeJournal(["one"], { path: `${top}/${id(2)}/a.journal` }),
  );
  follower.refresh();
  const [file] = follower.set.files;
  expect(follower.isTooNew(new Entry(file).load(file.index.lastEntry()))).toBe(false);
});

test("a file whose header is written last is followed from then on", () => {
  const path = writeJournal(["one"], { state: "online" });
  writeFileSync(path, readFileSync(path).fill(0, 0, NEWEST_HEADER));
  const follower = followerOf(dirname(path), () => {});
  follower.refresh();
  const [file] = follower.set.files;
  expect(file.header.isStandIn).toBe(true);
  writeFileSync(path, readFileSync(writeJournal(["one", "two"], { state: "online" })));
  follower.refresh();
  expect([file.damage, file.index.entriesWith(Buffer.from("MESSAGE=two")).length]).toEqual([undefined, 1]);
});
