// The values of crypttab options. Each function takes what follows the "=", or undefined if there is none.

import { parseBoolean } from "../text/boolean.ts";
import { parseBigInteger, parseInteger } from "../text/integer.ts";
import { parseTimeSpan } from "../time/span.ts";
import { type Bank, parseBank } from "../tpm/banks.ts";
import { PCR_COUNT, PCR_SYSTEM_IDENTITY } from "../tpm/pcrs.ts";
import { parsePcrSelection } from "../tpm/selection.ts";

export class BadOption extends Error {}

const DEVICE = "(?:PART)?(?:UUID|LABEL)=.+?|/dev/.+?";
const DEVICE_LAST = new RegExp(`^(?<path>.+?):(?<device>${DEVICE})$`, "s");
const DEVICE_FIRST = new RegExp(`^(?<device>${DEVICE}):(?<path>/.+?)(?::(?<seconds>\\d+))?$`, "s");

/** Reads systemd's PATH:DEVICE, and the DEVICE:/PATH[:SECONDS] of Debian's passdev. `timeout` is in microseconds. */
export function splitDeviceSuffix(location: string): { path: string; device?: string; timeout?: number } {
  const {
    path = location,
    device,
    seconds,
  } = (DEVICE_LAST.exec(location) ?? DEVICE_FIRST.exec(location))?.groups ?? {};
  return { path, ...(device && { device }), ...(seconds && { timeout: patience(seconds) }) };
}

export function expecting<T>(expected: string, value: T | undefined | null | false): T {
  if (value === undefined || value === null || value === false) throw new BadOption(`expected ${expected}`);
  return value;
}

export function yesOrNo(value = "yes", expected = "yes or no"): boolean {
  const parsed = parseBoolean(value);
  if (parsed === undefined) throw new BadOption(`expected ${expected}`);
  return parsed;
}

export function yesNoOr<const Other extends string>(other: Other, value = ""): "yes" | "no" | Other {
  return value === other ? other : yesOrNo(value, `yes, no or ${other}`) ? "yes" : "no";
}

export const text = (value?: string): string => expecting("a value", value || undefined);
export const path = (value = ""): string => expecting("an absolute path", value.startsWith("/") && value);
/** A path on another device starts at the top of that device, with or without a slash. */
export const location = (value = ""): string => (splitDeviceSuffix(value).device === undefined ? path(value) : value);
export const count = (value = "", max = 2 ** 32 - 1): number =>
  expecting(`a number up to ${max}`, parseInteger(value, { max }));
export const span = (value = ""): number => expecting("a time span such as 30s", parseTimeSpan(value));
/** A time span in which 0 means for ever. */
export const patience = (value?: string): number => span(value) || Number.POSITIVE_INFINITY;
export const base64 = (value = ""): Buffer =>
  Buffer.from(expecting("Base64", /^[\w+/-]+=*$/.test(value) && value), "base64");
export const fileSystem = (value?: string): string => expecting("a file system", /^[\w.]+$/.exec(value || "ext4"))[0];
export const pkcs11Uri = (value = ""): string =>
  expecting("auto or a pkcs11: URI", /^(auto$|pkcs11:.)/.test(value) && value);

export function sectors(value = ""): bigint {
  const parsed = parseBigInteger(value) ?? -1n;
  return expecting("a number of sectors", parsed >= 0n && parsed < 2n ** 64n && parsed);
}

export function sectorSize(value?: string): number {
  return expecting("512, 1024, 2048 or 4096", [512, 1024, 2048, 4096].includes(count(value)) && count(value));
}

export function keyBits(value?: string): number {
  return expecting("a multiple of 8", count(value) % 8 === 0 && count(value, 65536));
}

export interface KeyLink {
  keyring: string;
  type: string | undefined;
  description: string;
}

export function keyLink(value = ""): KeyLink {
  const match = /^(.+?)::(?:%([^:]+):)?([^%].*)$/s.exec(value);
  const [, keyring = "", type, description = ""] = expecting("KEYRING::[%TYPE:]DESCRIPTION", match);
  return { keyring: /^[@%]/.test(keyring) ? keyring : `%:${keyring}`, type, description };
}

export function measuredPcr(value = ""): number | undefined {
  if (/^\d/.test(value)) return count(value, PCR_COUNT - 1);
  return yesOrNo(value, "yes, no or the number of a PCR") ? PCR_SYSTEM_IDENTITY : undefined;
}

export function pcrList(value = ""): number[] {
  return expecting("PCRs such as 7+14", parsePcrSelection(value)).map(({ pcr }) => pcr);
}

export function bankList(value = ""): Bank[] {
  return value.split(":").map((name) => expecting("banks such as sha256:sha384", parseBank(name)));
}
