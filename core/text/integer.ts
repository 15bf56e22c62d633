const INTEGER = /^[ \t\n\r]*(?:([+-]?)(?:0x([\da-f]+)|0([0-7]*)|([1-9]\d*))|0b([01]+)|0o([0-7]+))$/i;

/** An integer as systemd's options take it: decimal, 0x, 0o or 0 for octal, 0b. Undefined if malformed. */
export function parseBigInteger(text: string): bigint | undefined {
  const match = INTEGER.exec(text);
  if (match === null) return undefined;
  const [, sign, hex, cOctal, decimal, binary, octal = cOctal] = match;
  const magnitude = BigInt(decimal ?? (hex ? `0x${hex}` : binary ? `0b${binary}` : `0o0${octal}`));
  return sign === "-" ? -magnitude : magnitude;
}

/** Undefined if malformed or out of range; the default range is that of a C `unsigned`. */
export function parseInteger(text: string, { min = 0, max = 2 ** 32 - 1 } = {}): number | undefined {
  const value = parseBigInteger(text);
  return value !== undefined && value >= min && value <= max ? Number(value) : undefined;
}
