import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseEvent } from "./events.ts";

const PAIRS = "ACTION=add\0DEVPATH=/devices/a\0SUBSYSTEM=mem\0MAJOR=1\0DEVNAME=a\0";
const fromKernel = { data: Buffer.from(`add@/devices/a\0${PAIRS}`), groups: 1, senderPort: 0, senderUid: 0 };
const header = Buffer.concat([Buffer.from("libudev\0"), Buffer.from("feedcafe2800000028000000", "hex")], 40);
const fromUdev = { data: Buffer.concat([header, Buffer.from(PAIRS)]), groups: 2, senderPort: 77, senderUid: 0 };

test("both formats give the properties in systemd's order", () => {
  for (const [source, message] of Object.entries({ kernel: fromKernel, udev: fromUdev })) {
    const event = parseEvent(message);
    expect(event.source).toBe(source);
    expect([...event.properties].join(" ")).toBe("ACTION,add DEVPATH,/devices/a SUBSYSTEM,mem DEVNAME,/dev/a MAJOR,1");
  }
});

test("a message from the wrong sender is dropped", () => {
  const forged = [
    { ...fromKernel, senderPort: 77 },
    { ...fromUdev, senderUid: 1000 },
    { ...fromUdev, senderUid: undefined },
    { ...fromUdev, groups: 0 },
  ];
  expect(forged.map(parseEvent)).toEqual(forged.map(() => undefined));
});

test("a damaged message is dropped or still has its three properties", () => {
  const edit = fc.record({ at: fc.nat(60), value: fc.nat(255), length: fc.nat(110) });
  fc.assert(
    fc.property(fc.constantFrom(fromKernel, fromUdev), edit, (message, { at, value, length }) => {
      const data = Buffer.from(message.data)
        .fill(value, at, at + 1)
        .subarray(0, length);
      const names = [...(parseEvent({ ...message, data })?.properties.keys() ?? ["ACTION", "DEVPATH", "SUBSYSTEM"])];
      expect(names).toEqual(expect.arrayContaining(["ACTION", "DEVPATH", "SUBSYSTEM"]));
    }),
    { numRuns: 1000 },
  );
});
