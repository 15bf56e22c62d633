/**
 * JSON in ASCII, laid out as ukify writes it: with a space after each colon and comma, or over lines that are indented
 * by `indent` spaces.
 */
export function spacedJson(value: unknown, indent = 0): string {
  const lines = JSON.stringify(value, null, indent || 1);
  const text = indent > 0 ? lines : lines.replace(/(,?)\n */g, (_, comma) => (comma ? ", " : ""));
  return text.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
