const UNSAFE = /[\0-\x1f\x7f-\x9f\udc80-\udcff]/gu;

/** Makes text safe to show as one line of a terminal: control characters and stray bytes become \xNN. */
export function escapeForTerminal(text: string): string {
  return text.replace(UNSAFE, (character) => `\\x${(character.charCodeAt(0) & 0xff).toString(16).padStart(2, "0")}`);
}
