import { expect, test } from "bun:test";
import fc from "fast-check";
import { SOCK_DGRAM, SOCK_SEQPACKET, SOCK_STREAM } from "../../native/libc/abi.ts";
import { parseNotifyAddress } from "./address.ts";

test("a VSOCK address gives back its numbers and the types to try", () => {
  const schemes = { vsock: [SOCK_DGRAM, SOCK_SEQPACKET], "vsock-stream": [SOCK_STREAM], "vsock-dgram": [SOCK_DGRAM] };
  const number = fc.integer({ min: 0, max: 2 ** 32 - 2 });
  fc.assert(
    fc.property(fc.constantFrom(...Object.entries(schemes)), number, number, ([scheme, types], cid, port) => {
      expect(parseNotifyAddress(`${scheme}:${cid}:${port}`).vsock).toEqual({ cid, port, types });
    }),
  );
  expect(parseNotifyAddress("vsock:local:9").vsock.cid).toBe(1);
});

test.each(["", "/", "@", "relative", "vsock:2", "vsock::5", "vsock:4294967295:5", "vsock:2:5:6", "vsock-raw:2:5"])(
  "%j is no address",
  (text) => expect(parseNotifyAddress(text)).toBeUndefined(),
);
