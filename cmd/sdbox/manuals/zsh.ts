import { MARK } from "../../../core/install/mod.ts";
import { type Context, choicesOf, contextsOf, type Manual, quoted, spellingsOf, takesPath } from "./manual.ts";

const escaped = (text: string): string => text.replace(/[\\[\]:]/g, "\\$&");

function specifications(option: Context["options"][number]): string[] {
  const { value, optional, help } = option;
  const choices = choicesOf(option);
  const action = choices.length > 0 ? `(${choices.map(escaped).join(" ")})` : takesPath(option) ? "_files" : " ";
  const argument = value === undefined ? "" : `:${optional ? ":" : ""}${escaped(value)}:${action}`;
  // How the value may be attached, as _arguments spells it.
  const joint = (name: string): string =>
    value === undefined ? "" : name.startsWith("--") ? (optional ? "=-" : "=") : optional ? "-" : "+";
  return spellingsOf(option).map((name) => `*${name}${joint(name)}[${escaped(help)}]${argument}`);
}

function branch({ verb, options, verbs }: Context): string {
  const position = verb === "" ? [] : [`1:command:(${verb})`];
  const commands = verbs.length === 0 ? [] : [`:command:(${verbs.map(({ name }) => name).join(" ")})`];
  const all = [...options.flatMap(specifications), ...position, ...commands, "*:file:_files"];
  return `  ${verb === "" ? "*" : `*" ${verb} "*`})\n    _arguments -s \\\n${all.map((line) => `      ${quoted(line)}`).join(" \\\n")} ;;`;
}

export function zshCompletion(manual: Manual): string {
  return `#compdef ${manual.name}\n# ${MARK}\ncase " \${words[2,CURRENT-1]} " in\n${contextsOf(manual).map(branch).join("\n")}\nesac\n`;
}
