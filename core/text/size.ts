const UNITS = ["B", "K", "M", "G", "T", "P", "E"];

/** As systemd shows sizes: "512B", "8M", "1.2G". Units are powers of 1024, and the tenth is cut, not rounded. */
export function formatBytes(count: number): string {
  let power = 0;
  while (power < UNITS.length - 1 && count >= 1024 ** (power + 1)) power++;
  if (power === 0) return `${count}B`;
  const inSmallerUnit = Math.floor(count / 1024 ** (power - 1));
  const tenth = Math.floor((inSmallerUnit * 10) / 1024) % 10;
  return `${Math.floor(inSmallerUnit / 1024)}${tenth === 0 ? "" : `.${tenth}`}${UNITS[power]}`;
}

const SIZE_TERM = /\s*\+?(\d+)(?:\.(\d*))?\s*([EPTGMKB]?)/y;

/** "512", "1.5G", "1G 200M": units are powers of 1024 and must fall from one term to the next. */
export function parseBytes(text: string): number | undefined {
  let total = 0;
  let previous = UNITS.length;
  SIZE_TERM.lastIndex = 0;
  do {
    const [, whole, fraction = "", unit = ""] = SIZE_TERM.exec(text) ?? [];
    const rank = UNITS.indexOf(unit);
    if (whole === undefined || rank >= previous) return undefined;
    total += Math.floor(Number(`${whole}.${fraction}0`) * 1024 ** Math.max(rank, 0));
    previous = rank;
  } while (SIZE_TERM.lastIndex < text.length);
  return total < 2 ** 64 ? total : undefined;
}
