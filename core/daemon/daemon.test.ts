import { expect, test } from "bun:test";
import { statSync, writeFileSync } from "node:fs";
import { SOCK_DGRAM, SOCK_STREAM } from "../../native/libc/abi.ts";
import { SO_TIMESTAMP } from "../../native/libc/daemon/abi.ts";
import { MessageReceiver, sendMessage } from "../../native/libc/daemon/messages.ts";
import { setSocketOption } from "../../native/libc/daemon/sockets.ts";
import { pipe, writeAll } from "../../native/libc/mod.ts";
import { SO_PASSCRED } from "../../native/libc/network/network.abi.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { readToEnd } from "../fs/read.ts";
import { EventLoop } from "./loop.ts";
import { serveAt } from "./sockets.ts";

const DATAGRAMS = { type: SOCK_DGRAM, mode: 0o666 };

test("timers fire in order, unless cancelled", () => {
  using loop = new EventLoop();
  const fired = [];
  loop.after(40, () => loop.stop());
  for (const delay of [20, 0]) loop.after(delay, () => fired.push(delay));
  loop.after(1, () => fired.push("cancelled")).cancel();
  loop.run();
  expect(fired).toEqual([0, 20]);
});

test("a socket that is served is refused, a dead one replaced, and a file left alone", () => {
  const path = `${scratchDirectory()}/socket`;
  const first = serveAt(path, { type: SOCK_STREAM, mode: 0o600 });
  expect(() => serveAt(path, DATAGRAMS)).toThrow("a running process serves it");
  first.close();
  serveAt(path, DATAGRAMS).close();
  expect(statSync(path).mode & 0o777).toBe(0o666);
  writeFileSync(`${path}.file`, "");
  expect(() => serveAt(`${path}.file`, DATAGRAMS)).toThrow("in use");
});

test("a datagram brings its sender, its time and its descriptors", () => {
  const to = `${scratchDirectory()}/socket`;
  using server = serveAt(to, DATAGRAMS);
  using client = unixSocket(SOCK_DGRAM, {});
  for (const option of [SO_PASSCRED, SO_TIMESTAMP]) setSocketOption(server, option);
  const receiver = new MessageReceiver({ size: 4, maxDescriptors: 1 });
  const { reader, writer } = pipe("test");
  sendMessage(client, "hello", { to, descriptors: [writer] });
  sendMessage(client, "", { to, descriptors: [writer, writer, writer] });
  writer.close();
  expect(receiver.receive(server)).toBe(4);
  expect([receiver.isTruncated, receiver.pid, receiver.uid]).toEqual([true, process.pid, process.getuid()]);
  expect(Math.abs(receiver.sentAt / 1000 - Date.now())).toBeLessThan(60_000);
  writeAll(receiver.descriptors[0], "through");
  receiver.descriptors[0].close();
  expect([receiver.receive(server), receiver.hasLostDescriptors, receiver.descriptors]).toEqual([0, true, []]);
  expect(receiver.receive(server)).toBe(-1);
  expect(readToEnd(reader).toString()).toBe("through");
});

test("a daemon takes passed sockets, reports, feeds the watchdog and hears every signal", async () => {
  const address = `${scratchDirectory()}/notify`;
  using socket = serveAt(address, DATAGRAMS);
  const script = `import { EventLoop } from "${import.meta.dir}/loop.ts";
    import { takePassedFiles } from "${import.meta.dir}/sockets.ts";
    import { Supervisor } from "${import.meta.dir}/supervisor.ts";
    const loop = new EventLoop();
    const supervisor = new Supervisor(loop, console.error);
    for (const number of [1, 10, 35]) loop.onSignal(number, ({ pid }) => supervisor.notify(number + " from " + pid));
    loop.onSignal(15, () => loop.stop());
    const [{ name, socket }] = takePassedFiles();
    supervisor.notify(name, socket.address);
    loop.run();`;
  const env = { NOTIFY_SOCKET: address, WATCHDOG_USEC: "600000000", LISTEN_FDS: "1", LISTEN_FDNAMES: "first" };
  const child = Bun.spawn(["/bin/sh", "-c", 'LISTEN_PID=$$ exec "$@"', "-", process.execPath, "-e", script], {
    env,
    stdio: ["ignore", "inherit", "inherit", socket.fd],
  });
  using loop = new EventLoop();
  loop.watch(socket, () => {});
  const receiver = new MessageReceiver({ size: 4096 });
  const next = () => loop.turn(20_000) && receiver.data.toString("utf8", 0, receiver.receive(socket));
  expect([next(), next()]).toEqual([`first\n${address}`, "WATCHDOG=1"]);
  for (const number of [1, 10, 35, 10]) {
    process.kill(child.pid, number);
    expect(next()).toBe(`${number} from ${process.pid}`);
  }
  child.kill();
  expect(await child.exited).toBe(0);
});
