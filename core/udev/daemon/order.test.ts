import { expect, test } from "bun:test";
import fc from "fast-check";
import { EventOrder } from "./order.ts";

const path = fc
  .array(fc.constantFrom("/a", "/ab", "/b"), { minLength: 1, maxLength: 3 })
  .map((parts) => parts.join(""));
const identity = fc.record({
  paths: fc.uniqueArray(path, { minLength: 1, maxLength: 2 }),
  names: fc.subarray(["b8:0", "n2", "/dev/x"], { maxLength: 1 }),
});

const isWithin = (inner, outer) => `${inner}/`.startsWith(`${outer}/`);
const areRelated = (a, b) =>
  a.names.some((name) => b.names.includes(name)) ||
  a.paths.some((x) => b.paths.some((y) => isWithin(x, y) || isWithin(y, x)));

test("an event is ready exactly when no earlier one of a related device is unfinished", () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(identity, fc.nat()), { maxLength: 60, size: "max" }), (steps) => {
      const order = new EventOrder();
      const [unfinished, running] = [[], []];
      for (const step of steps) {
        if (typeof step === "object") {
          unfinished.push(step);
          order.add(step);
        } else if (running.length > 0) {
          const [ticket] = running.splice(step % running.length, 1);
          unfinished.splice(unfinished.indexOf(ticket.payload), 1);
          order.finish(ticket);
        }
        while (order.hasReady) running.push(order.take());
        const free = unfinished.filter(
          (one, index) => !unfinished.slice(0, index).some((other) => areRelated(one, other)),
        );
        expect(running.map(({ payload }) => unfinished.indexOf(payload)).sort()).toEqual(
          free.map((one) => unfinished.indexOf(one)).sort(),
        );
        expect(order.size).toBe(unfinished.length);
      }
    }),
  );
});
