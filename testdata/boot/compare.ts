// Runs bootctl, ours and systemd's, on fresh copies of a system whose ESP and XBOOTLDR are file systems of their own.

import { referenceCommand } from "../rig/reference.ts";
import { mustRun, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { TRUSTED_PATHS } from "./tree.ts";

/** /etc is hidden because systemd 257 writes its entry token there in spite of --root. */
const SCRIPT = String.raw`
  root=$1 copy=$2 commands=$3; shift 3
  mount -t tmpfs none /etc && mount -t tmpfs none "$copy" && mkdir "$copy"/{efi,boot} &&
    mount -t tmpfs none "$copy/efi" && mount -t tmpfs none "$copy/boot" && cp -a "$root/." "$copy" && cd "$copy" || exit
  set -f
  while read -r words; do
    echo "> $words"
    "$@" --root="$copy" $words 2>/dev/null </dev/null
    echo "status $?"
  done <<<"$commands"
  find efi boot -printf '%p %y %m\n' | sort
  find efi boot -type f ! -name random-seed -exec md5sum {} + | sort -k2`;

/** For each side: the commands' output and exit statuses, then what the two partitions hold at the end. */
export function transcripts(
  root: string,
  commands: readonly string[],
  env: Record<string, string> = TRUSTED_PATHS,
): { ours: string; real: string } {
  const copy = scratchDirectory();
  const transcript = (tool: string[]): string =>
    mustRun(["unshare", "--mount", "bash", "-c", SCRIPT, "bash", root, copy, commands.join("\n"), ...tool], { env });
  return { ours: transcript([SDBOX, "bootctl"]), real: transcript(referenceCommand("bootctl")) };
}
