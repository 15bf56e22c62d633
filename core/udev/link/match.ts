// The [Match] section of a .link file.

import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import * as linkTypes from "../../../native/libc/network/link-types.abi.ts";
import type { InterfaceDetails } from "../../../native/libc/network/network.ts";
import type { BuiltinContext } from "../builtins/context.ts";
import { parseAddress } from "./address.ts";
import { conditionOutcomes } from "./conditions.ts";
import { type LinkFile, valuesOf } from "./files.ts";

export type Link = BuiltinContext & InterfaceDetails;

type Test = (values: readonly string[], link: Link) => boolean;

function signedWords(values: readonly string[]): { word: string; isNegated: boolean }[] {
  return values.map((value) => ({ word: value.replace(/^!/, ""), isNegated: value[0] === "!" }));
}

/** No negated pattern may fit, and one of the others, if there are any, must. */
function byPatterns(subject: (link: Link) => string | undefined): Test {
  return (values, link) => {
    const text = subject(link);
    const patterns = signedWords(values);
    const fitting = patterns.filter(({ word }) => text !== undefined && matchesPattern(word, text));
    if (fitting.some(({ isNegated }) => isNegated)) return false;
    return fitting.length > 0 || patterns.every(({ isNegated }) => isNegated);
  };
}

function byAddress(subject: (link: Link) => string | undefined): Test {
  return (values, link) => values.map(parseAddress).includes(subject(link) ?? "");
}

function typeOf({ device }: Link): string | undefined {
  const name = Object.entries(linkTypes).find(([, number]) => number === Number(device.attribute("type")))?.[0];
  return device.devtype ?? name?.slice("ARPHRD_".length).toLowerCase();
}

const byProperties: Test = (values, link) =>
  signedWords(values).every(({ word, isNegated }) => {
    const [, name = "", pattern = ""] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
    const value = link.get(name);
    return (value !== undefined && matchesPattern(pattern, value)) !== isNegated;
  });

const TESTS: Readonly<Record<string, Test>> = {
  MACAddress: byAddress(({ device }) => device.attribute("address")?.replaceAll(":", "")),
  PermanentMACAddress: byAddress(({ permanentAddress }) => permanentAddress?.toString("hex")),
  Path: byPatterns((link) => link.get("ID_PATH")),
  Driver: byPatterns((link) => link.get("ID_NET_DRIVER")),
  Type: byPatterns(typeOf),
  Kind: byPatterns(({ kind }) => kind),
  OriginalName: byPatterns(({ device }) => device.sysname),
  Property: byProperties,
};

export function fitsLink(file: LinkFile, link: Link): boolean {
  const outcomes = [
    ...Object.entries(TESTS).flatMap(([key, test]) => {
      const values = valuesOf(file, "Match", key);
      return values.length === 0 ? [] : test(values, link);
    }),
    ...conditionOutcomes((key) => valuesOf(file, "Match", key).at(-1)),
  ];
  if (outcomes.length === 0)
    link.note(`${file.path} has no valid [Match] keys and is skipped; OriginalName=* fits all`);
  return outcomes.length > 0 && outcomes.every(Boolean);
}
