// Key files: regular files, devices, and AF_UNIX sockets on which a provider writes the key.

import { Failure } from "../../native/failure.ts";
import { ENOENT, F_OK, O_NOFOLLOW, O_PATH, O_RDONLY, O_WRONLY, SOCK_STREAM } from "../../native/libc/abi.ts";
import { seek } from "../../native/libc/files/seek.ts";
import {
  canAccess,
  type Descriptor,
  fstat,
  ignoring,
  open,
  procPath,
  randomBytes,
  reopen,
  SystemError,
  stat,
  sync,
  unlink,
  writeAll,
} from "../../native/libc/mod.ts";
import { unixSocket } from "../../native/libc/network/socket.ts";
import { readSecret } from "../password/secret-text.ts";

const KEY_DIRECTORIES = ["/etc/cryptsetup-keys.d", "/run/cryptsetup-keys.d"];
const LONGEST_SOCKET_NAME = 107;

export interface KeyRequest {
  /** Tells a provider what is wanted: the peer's name is "\0RANDOM/" and then this, as in "cryptsetup-tpm2/home". */
  purpose?: string;
  offset?: number;
  /** To the end by default. */
  size?: number | undefined;
}

function connect(socket: Descriptor, purpose: string | undefined): Descriptor {
  const name = `@${randomBytes(8).toString("hex")}/${purpose}`;
  // A volume's name can be too long for an address; the provider then gets an unnamed peer, not a wrong name.
  const peer = purpose !== undefined && Buffer.byteLength(name) <= LONGEST_SOCKET_NAME ? { bindTo: name } : {};
  try {
    return unixSocket(SOCK_STREAM, { ...peer, connectTo: procPath(socket) });
  } catch (error) {
    throw error instanceof SystemError ? new SystemError(error.errno, "connect to", socket.path) : error;
  }
}

export function readKey(file: Descriptor, { offset = 0, size }: KeyRequest): Buffer {
  if (offset > 0 && !seek(file, offset)) readSecret(file, offset);
  return readSecret(file, size);
}

/** The exact bytes, as a secret. */
export function readKeyFile(path: string, request: KeyRequest = {}): Buffer {
  using entry = open(path, O_PATH);
  using file = fstat(entry).type === "socket" ? connect(entry, request.purpose) : reopen(entry, O_RDONLY);
  return readKey(file, request);
}

/** Looked up anew for each attempt, since a provider may come and go. */
export function discoverKeyFile(volume: string): string | undefined {
  return KEY_DIRECTORIES.map((directory) => `${directory}/${volume}.key`).find((path) => canAccess(path, F_OK));
}

export function isReadableByAll(path: string): boolean {
  const status = ignoring([ENOENT], () => stat(path));
  return status?.type === "file" && (status.mode & 0o004) !== 0;
}

export function whyKeyIsWrong(key: Buffer): string {
  if (key.length === 0) return "it is empty";
  return key.at(-1) === 0x0a ? "the key is wrong; its final newline counts as part of it" : "the key is wrong";
}

/** Removes the name, and overwrites the contents unless another name leads to them. */
export function eraseKeyFile(path: string): void {
  using entry = ignoring([ENOENT], () => open(path, O_PATH | O_NOFOLLOW));
  if (entry === undefined) return;
  const { type, links, size } = fstat(entry);
  if (type === "block" || type === "character") throw new Failure(`Cannot erase the key file ${path}: it is a device`);
  unlink(path);
  if (type !== "file" || links > 1) return;
  using file = reopen(entry, O_WRONLY);
  const zeros = Buffer.alloc(64 * 1024);
  for (let at = 0; at < size; at += zeros.length) writeAll(file, zeros.subarray(0, size - at), at);
  sync(file);
}
