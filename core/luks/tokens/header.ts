// The tokens of a LUKS2 header. Anyone who can write to the disk can write these, so nothing in them is trusted.

import type { CryptDevice } from "../../../native/cryptsetup/device.ts";
import { activeSlots, tokenTexts } from "../../../native/cryptsetup/header.ts";
import { TOKEN_KINDS, type TokenKind } from "../slot-kinds.ts";

export interface HeaderToken {
  id: number;
  type: string;
  /** Undefined for a type that is not systemd's. */
  kind: TokenKind | undefined;
  /** Those of its slots that hold the volume key. */
  slots: number[];
  /** Everything in it; each kind validates its own fields. */
  fields: Readonly<Record<string, unknown>>;
}

export const tokenName = ({ id, type }: HeaderToken): string => `token ${id} (${type})`;

export async function readTokens(device: CryptDevice): Promise<HeaderToken[]> {
  const texts = tokenTexts(device);
  if (texts.size === 0) return [];
  const { parseCommonFields } = await import("./schema.ts");
  const active = activeSlots(device);
  return [...texts].flatMap(([id, text]) => {
    const fields = parseCommonFields(text);
    if (fields === undefined) return [];
    const kind = TOKEN_KINDS.find((known) => fields.type === `systemd-${known}`);
    return {
      id,
      type: fields.type,
      kind,
      slots: fields.keyslots.map(Number).filter((slot) => active.includes(slot)),
      fields,
    };
  });
}

export function tokenJson(kind: TokenKind, { slot, fields }: { slot: number; fields: object }): string {
  return JSON.stringify({ type: `systemd-${kind}`, keyslots: [String(slot)], ...fields });
}
