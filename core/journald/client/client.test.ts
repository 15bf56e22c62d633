import { expect, test } from "bun:test";
import fc from "fast-check";
import { splitWords } from "../../text/words.ts";
import { placementOf } from "./cgroup.ts";
import { parseFilterAttribute, passes } from "./filter.ts";
import { quoteCommandLine } from "./process.ts";
import { RateLimiter, scaledBurst } from "./rate-limit.ts";

test("a cgroup's path names its units and slices", () => {
  expect(placementOf("/user.slice/user-7.slice/user@7.service/app.slice/a.service/x")).toEqual({
    ...{ slice: "user-7.slice", unit: "user@7.service", unitPath: "/user.slice/user-7.slice/user@7.service" },
    ...{ ownerUid: "7", userSlice: "app.slice", userUnit: "a.service" },
  });
  expect(placementOf("/openrc.sshd")).toMatchObject({ slice: "-.slice", unit: undefined });
});

test("a quoted command line splits into its words again", () => {
  const word = fc.string({ unit: fc.constantFrom(..."ab \"'\\\n\t\x1b*é"), minLength: 1 });
  fc.assert(
    fc.property(fc.array(word, { minLength: 1 }), (words) => {
      expect(splitWords(quoteCommandLine(`${words.join("\0")}\0`), { escapes: "c" })).toEqual(words);
    }),
  );
});

test("denying patterns come first, and a faulty one drops nothing", () => {
  const kept = (attribute) =>
    ["keep", "KEEP secret", "other"].filter((text) =>
      passes(parseFilterAttribute(Buffer.from(attribute, "latin1")), Buffer.from(text)),
    );
  expect(kept("^keep\xff")).toEqual(["keep", "KEEP secret"]);
  expect(kept("^keep\0^Other\xffsecret")).toEqual(["keep"]);
  expect(kept("(\xff[")).toHaveLength(3);
});

test("the burst grows with the room, as journald.conf(5) tabulates", () => {
  expect([0, 20, 24, 28, 32, 36, 40].map((bits) => scaledBurst(10, 2 ** bits))).toEqual([10, 10, 20, 30, 40, 50, 60]);
});

test("every message either passes the rate limit or is reported", () => {
  const message = fc.record({ group: fc.constantFrom("a", "b"), level: fc.nat(7), gap: fc.nat(4) });
  fc.assert(
    fc.property(fc.array(message, { size: "medium" }), (messages) => {
      let [now, counted] = [0, 0];
      const limiter = new RateLimiter(({ dropped }) => {
        counted += dropped;
      });
      for (const { group, level, gap } of messages) {
        now += gap;
        if (limiter.allows(group, level, { interval: 50, burst: 2 }, now, 1)) counted++;
      }
      limiter.settle(now + 50);
      expect(counted).toBe(messages.length);
    }),
  );
});
