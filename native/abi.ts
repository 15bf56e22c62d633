// ABI numbers stand in files named abi.ts or *.abi.ts below a library's folder. Such a file exports `headers`
// (with `defines` if they need any) and, under their C names, numbers and layouts. abi.system.test.ts checks
// them all against the C headers.

export interface StructLayout<Field extends string = string> {
  /** The C type, such as "struct statx". */
  readonly type: string;
  readonly size: number;
  /** Byte offsets; a nested member is written "outer.inner". */
  readonly offsets: Readonly<Record<Field, number>>;
}

export function struct<Field extends string>(
  type: string,
  size: number,
  offsets: Record<Field, number>,
): StructLayout<Field> {
  return { type, size, offsets };
}

export function byArchitecture<T>(values: { x64: T; arm64: T }): T {
  return process.arch === "arm64" ? values.arm64 : values.x64;
}
