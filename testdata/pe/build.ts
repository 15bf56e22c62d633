// Makes small PE files, for the tests that cannot have ukify.

export interface SectionPlan {
  name: string;
  data: string | Uint8Array;
  /** The size once loaded; that of `data` by default. */
  size?: number;
}

const PE_HEADER_AT = 128;
const OPTIONAL_HEADER_AT = PE_HEADER_AT + 24;
const OPTIONAL_HEADER_SIZE = 240;
const SECTION_TABLE_AT = OPTIONAL_HEADER_AT + OPTIONAL_HEADER_SIZE;

const PAGE_SIZE = 4096;

const padded = (size: number, unit = 512): number => Math.ceil(size / unit) * unit;

/** A PE32+ file; by default an EFI application for x86-64. */
export function buildPe(sections: readonly SectionPlan[], { machine = 0x8664, subsystem = 10 } = {}): Buffer {
  const headers = Buffer.alloc(padded(SECTION_TABLE_AT + 40 * sections.length));
  headers.write("MZ");
  headers.writeUInt32LE(PE_HEADER_AT, 60);
  headers.write("PE", PE_HEADER_AT);
  headers.writeUInt16LE(machine, PE_HEADER_AT + 4);
  headers.writeUInt16LE(sections.length, PE_HEADER_AT + 6);
  headers.writeUInt16LE(OPTIONAL_HEADER_SIZE, PE_HEADER_AT + 20);
  headers.writeUInt16LE(0x20b, OPTIONAL_HEADER_AT);
  headers.writeUInt32LE(PAGE_SIZE, OPTIONAL_HEADER_AT + 32);
  headers.writeUInt32LE(512, OPTIONAL_HEADER_AT + 36);
  headers.writeUInt32LE(headers.length, OPTIONAL_HEADER_AT + 60);
  headers.writeUInt16LE(subsystem, OPTIONAL_HEADER_AT + 68);
  headers.writeUInt32LE(16, OPTIONAL_HEADER_AT + 108);
  let offset = headers.length;
  let address = padded(offset, PAGE_SIZE);
  const bodies = sections.map(({ name, data, size }, index) => {
    const bytes = Buffer.from(data);
    const body = Buffer.concat([bytes], padded(bytes.length));
    const at = SECTION_TABLE_AT + 40 * index;
    headers.write(name, at, 8);
    for (const [field, value] of [size ?? bytes.length, address, body.length, offset].entries()) {
      headers.writeUInt32LE(value, at + 8 + 4 * field);
    }
    offset += body.length;
    address += padded(body.length, PAGE_SIZE);
    return body;
  });
  return Buffer.concat([headers, ...bodies]);
}
