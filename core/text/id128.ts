/** A 128-bit ID, plain or dashed like a UUID, as 32 lower-case hex digits; undefined if it is neither. */
export function parseId128(text: string): string | undefined {
  if (!/^([\da-f]{32}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i.test(text)) return undefined;
  return text.replaceAll("-", "").toLowerCase();
}

export const NULL_ID128 = "0".repeat(32);

export function formatUuid(id: string): string {
  return id.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
