import { Failure } from "../../../native/failure.ts";
import { COMPATIBLE, HEADER, INCOMPATIBLE, SIGNATURE, SMALLEST_HEADER, STATES } from "./format.ts";

type HeaderField = keyof typeof HEADER;

const KNOWN_INCOMPATIBLE = Object.values<number>(INCOMPATIBLE).reduce((all, flag) => all | flag);
const UNSUPPORTED_FLAG_NAMES: Readonly<Record<number, string>> = { 32: "segmented" };

/** Equal IDs are one string, so that comparing them, once for every entry, is comparing pointers. */
const seqnumIds = new Map<string, string>();

function unsupportedFlags(flags: number): string[] {
  const bits = Array.from({ length: 32 }, (_, bit) => 2 ** bit).filter((flag) => flags & ~KNOWN_INCOMPATIBLE & flag);
  return bits.map((flag) => `${UNSUPPORTED_FLAG_NAMES[flag] ?? "unknown"} (0x${flag.toString(16)})`);
}

/** A file's header as it was at one moment. Counts and offsets in it are claims, to be checked where they are used. */
export class Header {
  readonly size: number;
  readonly incompatibleFlags: number;
  readonly compatibleFlags: number;
  readonly seqnumId: string;

  /** `bytes` is the start of the file at `path`. */
  constructor(
    readonly bytes: Buffer,
    path: string,
    readonly isStandIn = false,
  ) {
    const refuse = (reason: string): never => {
      throw new Failure(`Cannot read ${path}: ${reason}`);
    };
    if (bytes.length === 0) refuse("the file is empty");
    if (!SIGNATURE.startsWith(bytes.toString("latin1", 0, SIGNATURE.length))) refuse("it is not a journal file");
    if (bytes.length < SMALLEST_HEADER) refuse(`it ends inside its header, at byte ${bytes.length}`);
    this.incompatibleFlags = bytes.readUInt32LE(HEADER.incompatibleFlags);
    this.compatibleFlags = bytes.readUInt32LE(HEADER.compatibleFlags);
    if (this.incompatibleFlags & ~KNOWN_INCOMPATIBLE) {
      refuse(`it uses incompatible features that sdbox lacks: ${unsupportedFlags(this.incompatibleFlags).join(", ")}`);
    }
    this.size = Number(bytes.readBigUInt64LE(HEADER.headerSize));
    if (this.size < SMALLEST_HEADER || this.size % 8 !== 0) refuse(`its header size, ${this.size}, is impossible`);
    this.seqnumId = seqnumIds.getOrInsert(this.id("seqnumId"), this.id("seqnumId"));
  }

  /** For a file whose first block is lost: all that reading its objects needs. */
  static standIn({ compact }: { compact: boolean }): Header {
    const bytes = Buffer.alloc(SMALLEST_HEADER);
    bytes.write(SIGNATURE);
    bytes.writeUInt32LE(compact ? INCOMPATIBLE.compact : 0, HEADER.incompatibleFlags);
    bytes.writeUInt32LE(SMALLEST_HEADER, HEADER.headerSize);
    return new Header(bytes, "", true);
  }

  /** Fields were added over the years; an older header ends before them. */
  has(field: HeaderField): boolean {
    return HEADER[field] + 8 <= Math.min(this.size, this.bytes.length);
  }

  /** 0 for a field that this header lacks. */
  exact(field: HeaderField): bigint {
    return this.has(field) ? this.bytes.readBigUInt64LE(HEADER[field]) : 0n;
  }

  number(field: HeaderField): number {
    return Number(this.exact(field));
  }

  id(field: "fileId" | "machineId" | "tailBootId" | "seqnumId"): string {
    return this.bytes.toString("hex", HEADER[field], HEADER[field] + 16);
  }

  get state(): (typeof STATES)[number] | undefined {
    return STATES[this.bytes.readUInt8(HEADER.state)];
  }

  uses(feature: keyof typeof INCOMPATIBLE): boolean {
    return (this.incompatibleFlags & INCOMPATIBLE[feature]) !== 0;
  }

  offers(feature: keyof typeof COMPATIBLE): boolean {
    return (this.compatibleFlags & COMPATIBLE[feature]) !== 0;
  }
}
