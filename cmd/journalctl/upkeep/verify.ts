import { Damage } from "../../../core/journal/file/damage.ts";
import type { JournalFile } from "../../../core/journal/file/file.ts";
import type { SealCheck } from "../../../core/journal/seal/check.ts";
import { verifyFile } from "../../../core/journal/verify/mod.ts";
import { formatTimestamp } from "../../../core/time/format.ts";
import { UsageError } from "../../shared/exit.ts";
import { log } from "../../shared/output/log.ts";
import { Progress } from "../../shared/output/progress.ts";
import type { Settings } from "../settings.ts";
import type { Sources } from "../sources.ts";

type SealChecker = (file: JournalFile) => SealCheck;

async function sealChecker(text: string): Promise<SealChecker> {
  const { parseVerificationKey } = await import("../../../core/journal/seal/keys.ts");
  const { prepareKey, SealCheck } = await import("../../../core/journal/seal/check.ts");
  const parsed = parseVerificationKey(text);
  if (parsed === undefined)
    throw new UsageError("Cannot use the value of --verify-key: expected a key as --setup-keys printed it");
  const key = prepareKey(parsed);
  return (file) => new SealCheck(file, key);
}

function sealSummary({ sealedUntil, unsealedEntries }: SealCheck, { utc = false }: Settings): string {
  const until = formatTimestamp(Number(sealedUntil), { utc });
  return `=> ${until === undefined ? "No entry is sealed" : `Sealed up to ${until}`}; entries after the last seal: ${unsealedEntries}`;
}

/** The reason why the file fails, if it does. */
function faultOf(file: JournalFile, seals: SealCheck | undefined): string | undefined {
  if (seals === undefined && file.header.offers("sealed")) return "it is sealed, and no --verify-key was given";
  using progress = new Progress(`Verifying ${file.path}`);
  try {
    verifyFile(file, { seals, onProgress: (fraction) => progress.update(fraction) });
    return undefined;
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    return `at byte ${error.offset}: ${error.reason}`;
  }
}

export async function verify({ set, rejected }: Sources, settings: Settings): Promise<number> {
  const checker = settings.verifyKey === undefined ? undefined : await sealChecker(settings.verifyKey);
  let failures = rejected.length;
  for (const file of set.files) {
    const seals = file.header.offers("sealed") ? checker?.(file) : undefined;
    const fault = faultOf(file, seals);
    if (fault !== undefined) {
      log.warn(`FAIL: ${file.path} (${fault})`);
      failures++;
    } else if (!settings.quiet) {
      log.info(`PASS: ${file.path}`);
      if (checker !== undefined)
        log.info(seals === undefined ? "=> The file is not sealed" : sealSummary(seals, settings));
    }
  }
  return failures === 0 ? 0 : 1;
}
