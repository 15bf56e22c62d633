import { setRedaction } from "../../../core/journal/file/fields/redaction.ts";
import { compilePattern } from "../../../core/journal/search/grep.ts";
import type { Settings } from "../settings.ts";

export function startRedacting({ redact = [], caseSensitive }: Settings): void {
  setRedaction(redact.map((pattern) => compilePattern(pattern, caseSensitive)));
}
