// What the user can choose about an installation.

import { isFileName } from "../fs/path.ts";

export const INSTALL_SOURCES = ["auto", "image", "host"] as const;
export type InstallSource = (typeof INSTALL_SOURCES)[number];

export const TOKEN_SOURCES = ["auto", "machine-id", "os-id", "os-image-id"] as const;

export type TokenChoice = (typeof TOKEN_SOURCES)[number] | { literal: string };

export const isToken = (text: string): boolean =>
  isFileName(text) && text.isWellFormed() && !/[\0-\x1f\x7f\\"']/.test(text);
