import { loadSigner } from "../../core/crypto/signer.ts";
import { signImage } from "../../core/pe/authenticode.ts";
import { openRereadable, saveContent, wholeFile } from "../../core/pe/content.ts";
import { type KeySettings, signerNames } from "../shared/options/keys.ts";
import { log } from "../shared/output/log.ts";
import { withKeys } from "../shared/prompt/private-key.ts";

export function sign(path: string, settings: KeySettings & { output: string }): Promise<void> {
  return withKeys(["sbsign.private-key-pin"], (loader) => {
    const signer = loadSigner(loader, signerNames(settings));
    using file = openRereadable(path);
    const content = wholeFile(file);
    saveContent(settings.output, content, { amend: () => signImage({ path, content }, signer) });
    log.info(`Wrote signed ${settings.output}`);
  });
}
