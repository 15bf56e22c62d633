// After a power cut, each page of a file is as it was at some moment since the last sync.

import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { Random } from "../../testdata/rig/random.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { SEQNUM } from "./file/entry.ts";
import { BACKWARD, FORWARD } from "./file/entry-list.ts";
import { bootMatch, bootsOf } from "./query/boots.ts";
import { allOf, EVERYTHING, fits, has } from "./query/match.ts";
import { Order } from "./query/order.ts";
import { JournalReader } from "./query/reader.ts";
import { openJournal, openPath } from "./sources/open.ts";
import { Fields } from "./write/fields.ts";
import { RotatingJournal } from "./write/rotating.ts";
import { Sequence } from "./write/sequence.ts";
import { NewStamp } from "./write/stamp.ts";

const PAGE = 4096;
const BOOTS = ["a".repeat(32), "b".repeat(32)];
const SYNCED = 120;
const bootOf = (seqnum) => BOOTS[seqnum <= SYNCED / 2 ? 0 : 1];

/** The file at each moment from the first entry after the sync. */
function history(path, random) {
  const options = { machineId: "c".repeat(32), sequence: new Sequence(), maxFileSize: 2 ** 19 };
  using journal = new RotatingJournal(path, options);
  const stamp = new NewStamp();
  const moments = [];
  for (let seqnum = 1; moments.length < 6; seqnum++) {
    stamp.setBootId(bootOf(seqnum));
    stamp.setRealtime(1e15 + seqnum);
    stamp.setMonotonic(seqnum);
    const fields = [`MESSAGE=${random.hex(random.between(8, 200))}`, `TAG=${seqnum % 3}`, `_BOOT_ID=${bootOf(seqnum)}`];
    journal.append(stamp, [Fields.of(...fields)]);
    if (seqnum === SYNCED) journal.sync();
    if (seqnum !== SYNCED + 1 && !(seqnum > SYNCED && random.chance(0.06))) continue;
    if (moments.length > 0) journal.flush();
    moments.push(readFileSync(path));
  }
  return moments;
}

/** Mostly of one moment, as after a pass of the kernel's writeback, with a few pages of others. */
function torn(moments, random) {
  const bytes = Buffer.from(random.pick(moments));
  const share = random.pick([0.05, 0.3, 1]);
  for (let at = 0; at < bytes.length; at += PAGE) {
    if (!random.chance(share)) continue;
    const page = random.pick(moments).subarray(at, at + PAGE);
    page.copy(bytes.subarray(at, at + PAGE).fill(0));
  }
  return bytes;
}

function syncedNumbers(reader) {
  const numbers = [];
  for (let entry = reader.next(); entry !== undefined; entry = reader.next()) numbers.push(entry.number(SEQNUM));
  return numbers.filter((seqnum) => seqnum <= SYNCED);
}

const FILTERS = [
  [EVERYTHING, () => true],
  [bootMatch(BOOTS[1]), (seqnum) => bootOf(seqnum) === BOOTS[1]],
  [allOf([bootMatch(BOOTS[1]), has("TAG", 1)]), (seqnum) => bootOf(seqnum) === BOOTS[1] && seqnum % 3 === 1],
  [fits("TAG", "[02]"), (seqnum) => seqnum % 3 !== 1],
];
const ALL = Array.from({ length: SYNCED }, (_, index) => index + 1);

const BOOT_QUESTION = [(order) => [...bootsOf(order).walk(FORWARD)].map(({ id }) => id), BOOTS];

/** With the first entry that is in reach from there. */
const STARTS = [
  [FORWARD, undefined, 1],
  [FORWARD, { bootId: BOOTS[1], monotonic: 100n }, 100],
  [BACKWARD, undefined, 1],
  [BACKWARD, { realtime: 2n * 10n ** 15n }, 1],
  [BACKWARD, { bootId: BOOTS[1], monotonic: 10n ** 6n }, 1],
];
const ENTRY_QUESTIONS = FILTERS.flatMap(([match, holds]) =>
  STARTS.map(([direction, location, first]) => [
    (order) => syncedNumbers(new JournalReader(order, match).seek(direction, location)),
    ALL.filter((seqnum) => seqnum >= first && holds(seqnum)).sort((a, b) => (a - b) * direction),
  ]),
);

test("every boot, and every entry up to the last sync, is found in a torn file", () => {
  const directory = scratchDirectory();
  const path = `${directory}/torn.journal~`;
  const random = new Random();
  for (let round = 0; round < 10; round++) {
    const moments = history(`${directory}/${round}.journal`, random);
    for (let cut = 0; cut < 30; cut++) {
      writeFileSync(path, torn(moments, random));
      for (const [ask, answer] of [BOOT_QUESTION, random.pick(ENTRY_QUESTIONS), random.pick(ENTRY_QUESTIONS)]) {
        // Opened anew, since one question's meeting with damage would mend the index for the next.
        using file = openJournal(openPath(path));
        expect(ask(new Order([file])), `round ${round}, cut ${cut}`).toEqual(answer);
      }
    }
  }
});
