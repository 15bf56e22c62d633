import { formatUuid } from "../../../core/text/id128.ts";
import { bold } from "./color.ts";
import { printLine } from "./stdout.ts";

/** An ID in four spellings, two of them code that defines `name`. */
export function printIdAsCode(id: string, name = "XYZ"): void {
  const macro = `#define ${name} SD_ID128_MAKE(${id.match(/../g)?.join(",")})`;
  const forms = [
    `As string:\n${bold(id)}`,
    `As UUID:\n${bold(formatUuid(id))}`,
    `As systemd-id128(1) macro:\n${bold(macro)}`,
    `As Python constant:\n>>> import uuid\n>>> ${bold(`${name} = uuid.UUID('${id}')`)}`,
  ];
  printLine(forms.join("\n\n"));
}
