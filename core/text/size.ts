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
