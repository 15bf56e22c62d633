// The addresses of $NOTIFY_SOCKET, as sd_notify(3) describes them.

import { SOCK_DGRAM, SOCK_SEQPACKET, SOCK_STREAM } from "../../native/libc/abi.ts";
import { VMADDR_CID_ANY } from "../../native/libc/daemon/vsock.abi.ts";
import { parseInteger } from "../text/integer.ts";

export type NotifyAddress =
  | { name: string; vsock?: undefined }
  | {
      name: string;
      /** The socket types are tried in order. */
      vsock: { cid: number; port: number; types: readonly number[] };
    };

const SOCKET_TYPES = new Map([
  ["vsock", [SOCK_DGRAM, SOCK_SEQPACKET]],
  ["vsock-dgram", [SOCK_DGRAM]],
  ["vsock-seqpacket", [SOCK_SEQPACKET]],
  ["vsock-stream", [SOCK_STREAM]],
]);
const NAMED_MACHINES = ["hypervisor", "local", "host"];

export const ADDRESS_FORMS = "/PATH, @NAME, or vsock[-stream|-seqpacket|-dgram]:CID:PORT";

/** Undefined if it has none of ADDRESS_FORMS. */
export function parseNotifyAddress(name: string): NotifyAddress | undefined {
  if (/^[/@]./s.test(name)) return { name };
  const [scheme = "", machine = "", portText = "", extra] = name.split(":");
  const types = SOCKET_TYPES.get(scheme);
  const number = (text: string): number | undefined => parseInteger(text, { max: VMADDR_CID_ANY - 1 });
  const [cid, port] = [
    NAMED_MACHINES.includes(machine) ? NAMED_MACHINES.indexOf(machine) : number(machine),
    number(portText),
  ];
  if (types === undefined || cid === undefined || port === undefined || extra !== undefined) return undefined;
  return { name, vsock: { cid, port, types } };
}
