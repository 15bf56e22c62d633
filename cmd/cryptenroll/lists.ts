// What there is to enrol, and to enrol in.

import { probeBlockDevices } from "../../core/block/lookup.ts";
import { deviceByNode } from "../../core/device/lookup.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { compareBytes } from "../../native/bytes.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { printTable } from "../shared/output/table.ts";
import { glyph } from "../shared/output/terminal.ts";
import { finishWithDeviceList } from "../shared/tpm/options.ts";
import type { Listing } from "./options.ts";

function printRows(titles: string, { rows, none }: { rows: readonly string[][]; none: string }): void {
  const columns = titles.split(",").map((title) => ({ title }));
  if (rows.length === 0) log.info(none);
  else
    printTable(
      columns,
      rows.map((row) => row.map(escapeForTerminal)),
    );
}

export const LISTS: Readonly<Record<Listing, () => void | Promise<void>>> = {
  tpm2: finishWithDeviceList,

  devices() {
    for (const { path } of probeBlockDevices().filter(({ values }) => values.get("TYPE") === "crypto_LUKS")) {
      const links = [...(deviceByNode(path)?.record.links ?? [])].sort(compareBytes);
      for (const name of [path, ...links]) printLine(escapeForTerminal(name));
    }
  },

  async pkcs11() {
    const tokens = (await import("../../core/luks/tokens/pkcs11-enrol.ts")).listPkcs11Tokens();
    const rows = tokens.map(({ uri, label, manufacturer, model }) => [uri, label, manufacturer, model]);
    printRows("URI,LABEL,MANUFACTURER,MODEL", { rows, none: "No PKCS#11 token is present" });
  },

  async fido2() {
    const keys = (await import("../../core/luks/tokens/fido2-enrol.ts")).listSecurityKeys();
    const rows = keys.map(({ path, manufacturer, product, isCompatible }) => [
      path,
      manufacturer,
      product,
      isCompatible ? glyph("✓", "+") : glyph("✗", "-"),
    ]);
    printRows("PATH,MANUFACTURER,PRODUCT,COMPATIBLE", { rows, none: "No FIDO2 security key is plugged in" });
  },
};
