// Serves the software authenticator over CTAPHID: `bun security-key.ts pty|uhid SETTINGS-JSON`.
// A pseudo-terminal is enough for libfido2 to open it by path; through uhid it is a hidraw device that is also listed.

import { O_RDWR } from "../../native/libc/abi.ts";
import { ioctl, open, read, writeAll } from "../../native/libc/mod.ts";
import { type AuthenticatorSettings, SoftwareAuthenticator } from "./ctap.ts";

const REPORT = 64;
const [INIT, CBOR] = [0x86, 0x90];
const [TIOCSPTLCK, TIOCGPTN] = [0x40045431, 0x80045430];
const UHID = { output: 6, create: 11, input: 12, eventSize: 4380, descriptorSize: 260, descriptor: 280 };
const BUS_USB = 3;
const FIDO_REPORT_DESCRIPTOR = Buffer.from(
  "06d0f10901a1010920150026ff007508954081020921150026ff00750895409102c0",
  "hex",
);

/** Reports from the host come after a byte for their number. */
interface Transport {
  path: string;
  receive(): Buffer;
  send(report: Buffer): void;
}

function pseudoTerminal(): Transport {
  const master = open("/dev/ptmx", O_RDWR);
  const number = Buffer.alloc(4);
  for (const request of [TIOCSPTLCK, TIOCGPTN]) ioctl(master, request, { argument: number, action: "set up" });
  // It stays open, or reading would fail between two clients.
  const { path } = open(`/dev/pts/${number.readUInt32LE()}`, O_RDWR);
  Bun.spawnSync(["stty", "-F", path, "raw", "-echo", "-iexten"]);
  function receive(): Buffer {
    const report = Buffer.alloc(1 + REPORT);
    for (let at = 0; at < report.length; ) at += read(master, report.subarray(at));
    return report.subarray(1);
  }
  return { path, receive, send: (report) => writeAll(master, report) };
}

function hidDevice(): Transport {
  const uhid = open("/dev/uhid", O_RDWR);
  const event = Buffer.alloc(UHID.eventSize);
  event.writeUInt32LE(UHID.create);
  event.write("Software key", 4);
  event.writeUInt16LE(FIDO_REPORT_DESCRIPTOR.length, UHID.descriptorSize);
  event.writeUInt16LE(BUS_USB, UHID.descriptorSize + 2);
  FIDO_REPORT_DESCRIPTOR.copy(event, UHID.descriptor);
  writeAll(uhid, event);
  function receive(): Buffer {
    do read(uhid, event);
    while (event.readUInt32LE() !== UHID.output);
    return Buffer.from(event.subarray(5, 5 + REPORT));
  }
  const send = (report: Buffer) => writeAll(uhid, Buffer.concat([Buffer.of(UHID.input, 0, 0, 0, REPORT, 0), report]));
  return { path: uhid.path, receive, send };
}

function serve(transport: Transport, authenticator: SoftwareAuthenticator): never {
  for (;;) {
    const first = transport.receive();
    const [channel, command, length] = [first.subarray(0, 4), first.readUInt8(4), first.readUInt16BE(5)];
    let message = first.subarray(7);
    while (message.length < length) message = Buffer.concat([message, transport.receive().subarray(5)]);
    if (command !== INIT && command !== CBOR) continue;
    // The nonce, a channel, the versions, and the capabilities: CBOR, and no U2F.
    const greeting = Buffer.concat([message.subarray(0, 8), Buffer.of(0, 0, 0, 1, 2, 1, 0, 0, 0x0c)]);
    const reply = command === INIT ? greeting : authenticator.answer(message.subarray(0, length));
    const stream = Buffer.concat([Buffer.of(reply.length >> 8, reply.length & 0xff), reply]);
    for (let at = 0, sequence = -1; at < stream.length; at += REPORT - 5, sequence++) {
      transport.send(
        Buffer.concat([channel, Buffer.of(sequence < 0 ? command : sequence), stream.subarray(at)], REPORT),
      );
    }
  }
}

/** Use as `await using key = await plugInSecurityKey(...)`. */
export async function plugInSecurityKey(settings: AuthenticatorSettings): Promise<{ path: string } & AsyncDisposable> {
  const child = Bun.spawn([
    "setpriv",
    "--pdeathsig=KILL",
    process.execPath,
    import.meta.path,
    "pty",
    JSON.stringify(settings),
  ]);
  const path = Buffer.from((await child.stdout.getReader().read()).value ?? [])
    .toString()
    .trim();
  return {
    path,
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.exited;
    },
  };
}

if (import.meta.main) {
  const transport = process.argv[2] === "uhid" ? hidDevice() : pseudoTerminal();
  console.log(transport.path);
  serve(transport, new SoftwareAuthenticator(JSON.parse(process.argv[3] ?? "")));
}
