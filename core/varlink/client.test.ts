import { afterAll, beforeAll, expect, test } from "bun:test";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { VarlinkConnection } from "./client.ts";

const address = `${scratchDirectory()}/service`;
let service: Bun.Subprocess;

// The client blocks, so the service is another process. It sends back the pieces that the call asks for.
beforeAll(async () => {
  const script = `Bun.listen({ unix: "${address}", socket: { async data(socket, bytes) {
    const { method, parameters } = JSON.parse(bytes.subarray(0, -1).toString());
    for (const piece of parameters.pieces) { socket.write(piece); await Bun.sleep(5); }
    if (method === "test.HangUp") socket.end();
  } } });
  console.log("ready");`;
  service = Bun.spawn([process.execPath, "-e", script]);
  await service.stdout.getReader().read();
});
afterAll(() => service.kill());

function call(method, pieces, options) {
  using connection = new VarlinkConnection(address, options);
  return connection.call(method, { pieces });
}

test("a reply may come in pieces, and may have no parameters", () => {
  expect(call("test.Get", ['{"parameters":', '{"a":"é"}}', "\0"])).toEqual({ a: "é" });
  expect(call("test.Get", ["{}\0"], { timeoutMs: Number.POSITIVE_INFINITY })).toEqual({});
});

test("each way to fail is named", () => {
  expect(() => call("test.Get", ['{"error":"test.No","parameters":{"why":1}}\0'])).toThrow('test.No {"why":1}');
  expect(() => call("test.Get", ["{\0"])).toThrow("is not Varlink");
  expect(() => call("test.Get", ['{"parameters":3}\0'])).toThrow("is not Varlink");
  expect(() => call("test.HangUp", ["{"])).toThrow("Connection reset by peer");
  expect(() => call("test.Get", [], { timeoutMs: 10 })).toThrow("Connection timed out");
  expect(() => new VarlinkConnection(`${address}.none`)).toThrow("No such file or directory");
});
