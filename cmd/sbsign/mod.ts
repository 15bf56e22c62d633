// systemd-sbsign(1) of systemd 257. SOURCE_DATE_EPOCH sets the signing time. See docs/ukify.md.

import { UsageError } from "../shared/exit.ts";
import { type KeySettings, keyOptions } from "../shared/options/keys.ts";
import { finishWith, helpText, type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { defineTool } from "../shared/tool.ts";

const table: OptionTable<KeySettings & { output?: string }> = {
  name: "systemd-sbsign",
  summary: "Sign an EFI program for Secure Boot.",
  usage: ["[OPTION...] sign FILE"],
  verbs: [{ name: "sign", operands: "FILE", help: "Write FILE, with one more signature, to --output=" }],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "output",
          value: "PATH",
          help: "The signed file, which may be FILE itself",
          apply: (settings, output) => Object.assign(settings, { output }),
        },
        ...keyOptions({ key: "The RSA key to sign with", certificate: "Its certificate" }),
      ],
    },
  ],
};

export const tables = () => [table];

export default defineTool(table, async ({ args }) => {
  const settings: KeySettings & { output?: string } = {};
  const [verb, path, extra] = parseOptions(table, args, settings);
  if (verb === "help") finishWith(helpText(table));
  if (verb !== "sign" || path === undefined || extra !== undefined) throw new UsageError("Expected sign and one file");
  const { output, privateKey, certificate } = settings;
  if (!output || !privateKey || !certificate)
    throw new UsageError("Signing needs all of --private-key=, --certificate= and --output=");
  await (await import("./sign.ts")).sign(path, { ...settings, output });
  return 0;
});
