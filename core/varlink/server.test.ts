import { expect, test } from "bun:test";
import * as v from "valibot";
import { EAGAIN, ENOSPC, SOCK_NONBLOCK, SOCK_STREAM } from "../../native/libc/abi.ts";
import { sendMessage } from "../../native/libc/daemon/messages.ts";
import { ignoring, read, SystemError } from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { EventLoop } from "../daemon/loop.ts";
import { serveAt } from "../daemon/sockets.ts";
import { method } from "./interface.ts";
import { VarlinkServer } from "./server.ts";

const address = `${scratchDirectory()}/service`;
const loop = new EventLoop();
const methods = {
  Echo: method({ text: v.string() }, ({ text }, { peer }) => ({ text, pid: peer.pid })),
  Count: method({}, (_, call) => {
    call.sendMore({ n: 1 });
    return { n: 2 };
  }),
  Later: method({}, (_, call) => {
    const finish = call.defer();
    loop.after(0, () => finish({ late: true }));
  }),
  Fail: () => {
    throw new SystemError(ENOSPC, "write");
  },
};
const server = new VarlinkServer(loop, {
  product: "test",
  version: "1",
  interfaces: [{ name: "a.b", definition: "method Fail() -> ()", methods }],
});
server.serve(serveAt(address, { type: SOCK_STREAM, mode: 0o600 }));

const connect = () => unixSocket(SOCK_STREAM | SOCK_NONBLOCK, { connectTo: address });
function settle() {
  while (loop.turn(0) + loop.turn(0) > 0);
}

function exchange(...calls) {
  using client = connect();
  sendMessage(client, calls.map((call) => `${typeof call === "string" ? call : JSON.stringify(call)}\0`).join(""));
  settle();
  const buffer = Buffer.alloc(65536);
  const size = ignoring([EAGAIN], () => read(client, buffer));
  return buffer.toString("utf8", 0, size).split("\0").slice(0, -1).map(JSON.parse);
}

test("calls are answered in order, whether at once, later, several times or not at all", () => {
  const echo = { method: "a.b.Echo", parameters: { text: "é" } };
  expect(
    exchange({ method: "a.b.Later" }, { ...echo, oneway: true }, { method: "a.b.Count", more: true }, echo),
  ).toEqual([
    { parameters: { late: true } },
    { parameters: { n: 1 }, continues: true },
    { parameters: { n: 2 } },
    { parameters: { text: "é", pid: process.pid } },
  ]);
});

test.each([
  [{ method: "a.b.Echo" }, "org.varlink.service.InvalidParameter", { parameter: "text" }],
  [{ method: "a.b.Later", parameters: { x: 1 } }, "org.varlink.service.InvalidParameter", { parameter: "x" }],
  [{ method: "a.b.toString" }, "org.varlink.service.MethodNotFound", { method: "a.b.toString" }],
  [{ method: "a.b.Count" }, "org.varlink.service.ExpectedMore", {}],
  [{ method: "a.b.Fail" }, "io.systemd.System", { errno: ENOSPC }],
])("%j is an error", (call, error, parameters) => {
  expect(exchange(call)).toEqual([{ error, parameters }]);
});

test("the service describes itself", () => {
  const [info, description] = exchange(
    { method: "org.varlink.service.GetInfo" },
    { method: "org.varlink.service.GetInterfaceDescription", parameters: { interface: "a.b" } },
  );
  expect(info.parameters.interfaces).toEqual(["io.systemd", "a.b", "org.varlink.service"]);
  expect(description.parameters.description).toBe("interface a.b\n\nmethod Fail() -> ()\n");
});

test("garbage ends its connection, and a client that never reads holds up nobody", () => {
  expect(exchange("{", { method: "a.b.Fail" })).toEqual([]);
  using deaf = connect();
  const calls = '{"method":"org.varlink.service.GetInfo"}\0'.repeat(100);
  while (ignoring([EAGAIN], () => sendMessage(deaf, calls)) !== undefined) settle();
  expect(exchange({ method: "a.b.Fail" })).toHaveLength(1);
  deaf.close();
  settle();
  expect(server.connectionCount).toBe(0);
});
