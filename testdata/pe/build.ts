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

const padded = (size: number): number => Math.ceil(size / 512) * 512;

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
  headers.writeUInt16LE(subsystem, OPTIONAL_HEADER_AT + 68);
  headers.writeUInt32LE(16, OPTIONAL_HEADER_AT + 108);
  let offset = headers.length;
  const bodies = sections.map(({ name, data, size }, index) => {
    const bytes = Buffer.from(data);
    const body = Buffer.concat([bytes], padded(bytes.length));
    const at = SECTION_TABLE_AT + 40 * index;
    headers.write(name, at, 8);
    for (const [field, value] of [size ?? bytes.length, offset, body.length, offset].entries()) {
      headers.writeUInt32LE(value, at + 8 + 4 * field);
    }
    offset += body.length;
    return body;
  });
  return Buffer.concat([headers, ...bodies]);
}
