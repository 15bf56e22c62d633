// Files of KEY=VALUE lines with the shell's quoting but no expansion: os-release, machine-info, install.conf.

/** A comment, or a line as far as its "=". */
const START = /[ \t\n]*(?:[#;].*|([^=\n]*)(=?))/y;
/** Quotes count only at the start of a value or after other quotes; one left open runs to the end. */
const PIECE = /[ \t]*(?:'([^']*)'?|"((?:[^"\\]|\\.?)*)"?|((?:[^\n\\]|\\.?)+))/sy;

function unquote([, single, double, bare = ""]: RegExpExecArray): string {
  if (single !== undefined) return single;
  if (double !== undefined) return double.replace(/\\(?:(["\\`$])|\n|$)/g, "$1");
  return bare.replace(/\\(?:\n|(.)|$)|(?<![ \t])[ \t]+$/gs, "$1");
}

/** Of repeated keys the last counts. Lines without "=" are skipped. */
export function parseEnvText(source: string): Map<string, string> {
  const text = source.replace(/\r\n?/g, "\n");
  const values = new Map<string, string>();
  for (let at = 0; at < text.length; ) {
    START.lastIndex = at;
    const [, key = "", equals] = START.exec(text) ?? [];
    at = START.lastIndex;
    if (!equals) continue;
    let value = "";
    PIECE.lastIndex = at;
    for (let piece = PIECE.exec(text); piece !== null; piece = PIECE.exec(text)) {
      value += unquote(piece);
      at = PIECE.lastIndex;
    }
    if (key !== "") values.set(key.trimEnd(), value);
  }
  return values;
}
