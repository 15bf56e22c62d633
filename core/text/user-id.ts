/** A user's or group's number, in plain decimal. The two spellings of -1 are not one. */
export function parseUserId(text: string): number | undefined {
  const id = /^(0|[1-9]\d{0,9})$/.test(text) ? Number(text) : undefined;
  return id !== undefined && id !== 0xffff && id < 0xffff_ffff ? id : undefined;
}
