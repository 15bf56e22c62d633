// The names by which key slots are told apart.

export const TOKEN_KINDS = ["recovery", "pkcs11", "fido2", "tpm2"] as const;
export type TokenKind = (typeof TOKEN_KINDS)[number];

export const SLOT_GROUPS = ["all", "empty", "password", ...TOKEN_KINDS] as const;
export type SlotChoice = number | (typeof SLOT_GROUPS)[number];
