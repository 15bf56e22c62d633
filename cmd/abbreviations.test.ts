import { expect, test } from "bun:test";
// By table: the long options of the first release. "/" joins the names of one option, and "+" marks an extension.
import released from "../testdata/released-options.json";
import { tables as ownTables } from "./sdbox/mod.ts";
import { scanOptions } from "./shared/options/getopt.ts";
import { optionsOf, withStandardOptions } from "./shared/options/mod.ts";
import { TOOLS } from "./tools.ts";

const tables = [
  ...(await ownTables()),
  ...(await Promise.all(TOOLS.map(async ({ load }) => (await load()).tables()))).flat(),
];

function meaning(options, prefix) {
  try {
    const { long, aliases = [] } = scanOptions(options, [`--${prefix}`, "value"]).next().value.option;
    return [long, ...aliases];
  } catch {
    return undefined;
  }
}

test.each(Object.entries(released))("every abbreviation that %s accepted keeps its meaning", (name, words) => {
  const before = words.split(" ").map((word) => {
    const [long, ...aliases] = word.replace("+", "").split("/");
    return { long, aliases, extension: word.startsWith("+") };
  });
  const now = optionsOf(withStandardOptions(tables.find((table) => table.name === name)));
  for (const long of before.flatMap((option) => [option.long, ...option.aliases])) {
    for (let prefix = long; prefix !== ""; prefix = prefix.slice(0, -1)) {
      const meant = meaning(before, prefix)?.[0];
      // This one is a whole option now, and tells the two meanings by its value: see sdbox/initrd.test.ts.
      if (`${name} --${prefix}` === "sdbox initrd --with") continue;
      if (meant !== undefined)
        expect([prefix, meaning(now, prefix)]).toEqual([prefix, expect.arrayContaining([meant])]);
    }
  }
});
