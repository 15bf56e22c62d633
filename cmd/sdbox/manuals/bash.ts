import { MARK } from "../../../core/install/mod.ts";
import { type Context, choicesOf, contextsOf, type Manual, quoted, spellingsOf, takesPath } from "./manual.ts";

function branch({ verb, options, verbs }: Context): string[] {
  const valued = options.filter((option) => option.value !== undefined);
  // An optional value is never the next word, so only "--name=" asks for it.
  const patterns = (option: Context["options"][number]): string[] =>
    spellingsOf(option).flatMap((name) => (option.optional ? [`${name}=`] : [name, `${name}=`]));
  const offer = (option: Context["options"][number]): string =>
    `words=${quoted(choicesOf(option).join(" "))}${takesPath(option) ? "" : " paths="}`;
  return [
    `    ${verb === "" ? "*" : `*" ${verb} "*`})`,
    "      case $previous in",
    ...valued.map((option) => `        ${patterns(option).join("|")}) ${offer(option)} ;;`),
    `        *) [[ $current == -* ]] && words=${quoted(options.flatMap(spellingsOf).join(" "))} || words=${quoted(verbs.map(({ name }) => name).join(" "))} ;;`,
    "      esac ;;",
  ];
}

export function bashCompletion(manual: Manual): string {
  const name = `_sdbox_${manual.name.replaceAll("-", "_")}`;
  return `# ${MARK}
${name}() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} words= paths=yes
  # bash makes a word of the = in --name=value.
  if [[ $current == = ]]; then current= previous+==; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD-2]}=; fi
  case " \${COMP_WORDS[*]:1:COMP_CWORD-1} " in
${contextsOf(manual).flatMap(branch).join("\n")}
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
  [[ -z $paths ]] || compopt -o default 2>/dev/null
}
complete -F ${name} ${manual.name}
`;
}
