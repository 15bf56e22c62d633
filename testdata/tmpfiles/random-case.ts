// Random trees and configurations for them. They stay clear of the differences that docs/systemd-tmpfiles.md lists.

import type { Random } from "../rig/random.ts";

export interface RandomCase {
  /** A bash script that builds the tree in the working directory. */
  script: string;
  lines: string[];
  args: string[];
}

const NAMES = ["a", "b", "c", ".h", "x y", "é"];
const PATTERNS = ["*", "?", "[ab]", ".*", "{a,c}", "[!a]*"];
const MODES = ["644", "600", "755", "700", "711", "2775", "1777", "4755", "444", "0"];
const ACLS = ["u:5:rw", "u:5:rX,g:6:rwX", "g::rwx", "u:6:r,m::rwx", "d:u:5:rwX", "d:g:6:r,g:6:w", "u::r,o::-", "junk"];
const AGES = ["0", "0", "~0", "1d", "mM:1d", "amAM:2d", "~mM:1w", "m:1d", "M:12h", "aA:1d", "infinity"];
const TYPES = "f f f+ F w w+ d d d D D e v q Q p p+ L L+ L? c c+ b b+ C C C+ x X r R R z z Z Z t T h H a a+ A A+".split(
  " ",
);
const BROKEN = [
  "d",
  "y /a",
  "d a",
  "d /a 8",
  "d /a - nobody",
  "d /a - - - x",
  "w /a",
  'f "/a',
  "f /%Z",
  "c /a - - - - 1",
];

const SOURCES = `mkdir -p s/d/a s/d/b; echo one >s/f; echo two >s/d/a/c; ln s/d/a/c s/d/c; ln -s a s/d/.h; mkfifo s/d/b/a
chown 5:6 s/d/a/c; chmod 2750 s/d/b; setfattr -n user.s -v 1 s/f s/d/a; mkdir -p usr/share/factory/a; echo f >usr/share/factory/a/b`;

function randomTree(random: Random): { script: string; paths: string[] } {
  const [commands, later, paths]: [string[], string[], string[]] = [[SOURCES], [], []];
  const fill = (directory: string, depth: number): void => {
    for (const name of NAMES.filter(() => random.chance(0.6 - depth * 0.1))) {
      const path = `'.${directory}/${name}'`;
      const kind = random.pick(depth < 3 ? [..."dddddfffflpc"] : [..."fffl"]);
      paths.push(`${directory}/${name}`);
      if (kind === "l") {
        // A link to ".." could lead the reference out of the root.
        commands.push(`ln -s '${random.pick([...NAMES, "a/b", "none"])}' ${path}`);
        continue;
      }
      commands.push({ d: `mkdir ${path}`, f: `echo old >${path}`, p: `mkfifo ${path}` }[kind] ?? `mknod ${path} c 1 3`);
      if (kind === "d") fill(`${directory}/${name}`, depth + 1);
      if (random.chance(0.15)) commands.push(`chown ${random.pick(["555:777", "5", ":6"])} ${path}`);
      if (random.chance(0.4)) commands.push(`chmod ${random.pick(MODES)} ${path}`);
      if (random.chance(0.1))
        commands.push(`setfacl -m ${kind === "d" && random.chance(0.5) ? "d:" : ""}u:5:rx ${path}`);
      if (random.chance(0.6)) later.push(`touch ${random.pick(["", "", "-m", "-a"])} -d '30 days ago' ${path}`);
    }
  };
  fill("", 0);
  return { script: [...commands, ...later].join("\n"), paths };
}

function randomArgument(random: Random, type: string): string {
  if (type.includes("~")) return random.pick(["aGkKAAE=", "eA=="]);
  if (type.includes("^")) return random.pick(["secret", "unset"]);
  if (type.startsWith("L?")) return random.pick(["/s/f", "/none", "-"]);
  const choices: Record<string, string[]> = {
    f: ["-", "new", 'two  "words"\\n', "%a %% %u\\x21"],
    w: ["x", "longer\\ttext"],
    l: ["a", "../none", "none/b", "/sdbox-none"],
    c: ["1:3", "1:5"],
    b: ["240:0"],
    t: ["user.a=b", 'trusted.t="c d" user.u=%U'],
    h: ["+d", "-d", "A", "=edS"],
    a: ACLS,
  };
  if (type.startsWith("C")) return random.pick(["/s/f", "/s/d", "/s/d", "/s/none", "-"]);
  return random.pick(choices[type.charAt(0).toLowerCase()] ?? ["-"]);
}

function randomLine(random: Random, paths: string[]): string {
  if (random.chance(0.01)) return random.pick(BROKEN);
  let type = random.pick(TYPES);
  const letter = type.charAt(0);
  for (const modifier of type === "L?" ? "!-" : "!-=") if (random.chance(0.1)) type += modifier;
  if ("fFwdDevqQpLcbC".includes(letter) && random.chance(0.3)) type += "$";
  if ("fw".includes(letter) && random.chance(0.2)) type += random.pick(["~", "^"]);

  const names = random.chance(0.8) && paths.length > 0 ? random.pick(paths).split("/").slice(1) : [];
  while (names.length === 0 || random.chance(0.25)) names.push(random.pick(NAMES));
  paths.push(`/${names.join("/")}`);
  // The top level has the sources and the accounts, which a pattern there would reach.
  if ("wexXrRzZtThHaA".includes(letter) && names.length > 1 && random.chance(0.4)) {
    names[random.between(1, names.length - 1)] = random.pick(PATTERNS);
  }
  const path = `/${names.join("/")}`;
  const optional = (values: string[], prefixes: string[]) =>
    random.chance(0.4) ? random.pick(prefixes) + random.pick(values) : "-";
  return [
    type,
    random.chance(0.5) ? `"${path}"` : path.replaceAll(" ", "\\x20"),
    optional(MODES, ["", "0", "", "~", ":"]),
    random.chance(0.5) ? optional(["foo", "5", "root"], ["", "", ":"]) : "-",
    optional(["foo", "6", "0"], ["", "", ":"]),
    random.chance(0.6) ? random.pick(AGES) : "-",
    randomArgument(random, type),
  ].join(random.pick([" ", "\t", "  "]));
}

export function randomCase(random: Random): RandomCase {
  const { script, paths } = randomTree(random);
  const lines = Array.from({ length: random.between(1, 10) }, () => randomLine(random, paths));
  const actions = ["--create", "--create", "--create", "--clean", "--remove", "--purge", "--create --remove --clean"];
  const options = ["--boot", "--boot", "--graceful", "--prefix=/a", "--exclude-prefix=/b"];
  return { script, lines, args: [...random.pick(actions).split(" "), ...options.filter(() => random.chance(0.1))] };
}
