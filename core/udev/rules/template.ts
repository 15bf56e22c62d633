// The substitutions in a rule's value: $kernel or %k, $env{NAME} or %E{NAME}, and so on.

/** Each name with its letter. A name that starts another comes after it. */
const LETTERS = {
  devnode: "N",
  tempnode: "N",
  attr: "s",
  sysfs: "s",
  env: "E",
  kernel: "k",
  number: "n",
  driver: "d",
  devpath: "p",
  id: "b",
  major: "M",
  minor: "m",
  result: "c",
  parent: "P",
  name: "D",
  links: "L",
  root: "r",
  sys: "S",
} as const;

export type Letter = (typeof LETTERS)[keyof typeof LETTERS];

export interface Substitution {
  letter: Letter;
  argument: string;
}

export interface Template {
  /** They end early at braces that are empty or never closed. */
  parts: (string | Substitution)[];
  /** The first thing wrong with it. */
  fault: string | undefined;
}

const NAMES = Object.keys(LETTERS).join("|");
const PIECE = new RegExp(
  `[^$%]+|\\$\\$|%%|(?:\\$(${NAMES})|%([${Object.values(LETTERS).join("")}]))(\\{[^}]*\\}?)?|.`,
  "g",
);

function argumentFault(text: string, { letter, argument }: Substitution): string | undefined {
  if ((letter === "s" || letter === "E") && argument === "") return `${text} needs a name in braces`;
  return letter === "c" && !/^(\d+\+?)?$/.test(argument) ? `${text} needs a number in its braces` : undefined;
}

export const hasSubstitutions = (text: string): boolean => /[$%]/.test(text);

export function parseTemplate(text: string): Template {
  const template: Template = { parts: [], fault: undefined };
  for (const { 0: piece, 1: name, 2: short, 3: braces, index } of text.matchAll(PIECE)) {
    const letter = name === undefined ? (short as Letter | undefined) : LETTERS[name as keyof typeof LETTERS];
    if (letter === undefined) {
      if (piece === "$" || piece === "%") {
        const found = /^.\w*/.exec(text.slice(index, index + 20))?.[0];
        template.fault ??= `${found} is not a substitution (write ${piece}${piece} for the character)`;
      }
      template.parts.push(piece === "$$" || piece === "%%" ? piece.slice(1) : piece);
    } else if (braces !== undefined && (braces === "{}" || !braces.endsWith("}"))) {
      template.fault ??= `the braces in ${piece} are empty or never closed`;
      break;
    } else {
      const substitution = { letter, argument: braces?.slice(1, -1) ?? "" };
      template.fault ??= argumentFault(piece, substitution);
      template.parts.push(substitution);
    }
  }
  return template;
}
