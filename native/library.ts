// Opens C libraries on first use. Bun's own dlopen falls back to the working directory when a library is
// missing, which a tool run as root in /tmp cannot allow; so the dynamic loader is called directly.

import { CFunction, dlopen, type FFIFunction, FFIType, type Library, type Pointer, toArrayBuffer } from "bun:ffi";
import { decodeBytes, encodeBytes } from "./bytes.ts";
import { Failure } from "./failure.ts";
import { RTLD_NOW } from "./libc/abi.ts";

export class MissingLibraryError extends Failure {}

export interface NativeLibrary {
  /** Typed functions. Each is looked up when first called, so a missing one costs only the command that needs it. */
  functions<const Signatures extends Record<string, FFIFunction>>(
    signatures: Signatures,
  ): Library<Signatures>["symbols"];
  /** The address of a symbol, or null if this version of the library lacks it. */
  address(symbol: string): Pointer | null;
  isAvailable(): boolean;
}

const LOADER_SIGNATURES = {
  dlopen: { args: ["ptr", "i32"], returns: "ptr" },
  dlsym: { args: ["ptr", "ptr"], returns: "ptr" },
  dlerror: { args: [], returns: "ptr" },
  strlen: { args: ["ptr"], returns: FFIType.i64_fast },
} as const;

let loaderSymbols: Library<typeof LOADER_SIGNATURES>["symbols"] | undefined;

function loader(): Library<typeof LOADER_SIGNATURES>["symbols"] {
  try {
    // This finds what is already loaded: glibc's libdl, or musl itself, which answers to that name.
    loaderSymbols ??= dlopen("libdl.so.2", LOADER_SIGNATURES).symbols;
    return loaderSymbols;
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error);
    throw new Failure(`Cannot call the C library: ${reason}; check that 'ulimit -v' is unlimited`);
  }
}

/** A NUL-terminated copy of `text`, for a `char *` argument. */
export function cString(text: string): Buffer {
  // C would silently act on the part before the NUL.
  if (text.includes("\0")) throw new Failure(`Cannot use ${JSON.stringify(text)}: it holds a NUL byte`);
  return encodeBytes(`${text}\0`);
}

const LONGEST_LENT = 1024;
const lent = [0, 1].map(() => Buffer.allocUnsafeSlow(3 * LONGEST_LENT + 1)) as [Buffer, Buffer];

/** As `cString`, but valid only until the next call with this `place`. Making a buffer costs more than many a system call. */
export function lentCString(text: string, place: 0 | 1 = 0): Buffer {
  if (text.length > LONGEST_LENT || !text.isWellFormed() || text.includes("\0")) return cString(text);
  const buffer = lent[place];
  buffer[buffer.write(text)] = 0;
  return buffer;
}

/** Copies `length` bytes of C memory. */
export function copyFromC(pointer: Pointer | bigint, length: number): Buffer {
  return length === 0 ? Buffer.alloc(0) : Buffer.from(new Uint8Array(toArrayBuffer(pointer, 0, length)));
}

export function readCString(pointer: Pointer | bigint): string {
  return decodeBytes(copyFromC(pointer, Number(loader().strlen(pointer))));
}

/**
 * Declares a library by its soname, or by several to try in turn. `feature` completes the sentence
 * "Cannot load libfoo, which is needed for ...".
 */
export function nativeLibrary(sonames: string | readonly string[], feature: string): NativeLibrary {
  const names = typeof sonames === "string" ? [sonames] : sonames;
  let handle: Pointer | bigint | null = null;
  let reason = "";

  function isAvailable(): boolean {
    for (const name of names) {
      handle ??= loader().dlopen(cString(name), RTLD_NOW);
      if (handle !== null) return true;
      const message = loader().dlerror();
      reason = message === null ? "unknown error" : readCString(message);
    }
    return false;
  }

  function address(symbol: string): Pointer | null {
    if (!isAvailable()) {
      throw new MissingLibraryError(`Cannot load ${names[0]}, which is needed for ${feature}: ${reason}`);
    }
    return loader().dlsym(handle, cString(symbol)) as Pointer | null;
  }

  function functions<const Signatures extends Record<string, FFIFunction>>(
    signatures: Signatures,
  ): Library<Signatures>["symbols"] {
    const bound = {};
    for (const name in signatures) {
      Object.defineProperty(bound, name, {
        configurable: true,
        get() {
          const ptr = address(name);
          if (ptr === null) {
            throw new MissingLibraryError(`Cannot use ${names[0]} for ${feature}: this version lacks ${name}`);
          }
          const value = CFunction({ ...signatures[name], ptr });
          Object.defineProperty(bound, name, { value });
          return value;
        },
      });
    }
    return bound as Library<Signatures>["symbols"];
  }

  return { functions, address, isAvailable };
}
