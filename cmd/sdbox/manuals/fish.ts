import { MARK } from "../../../core/install/mod.ts";
import { choicesOf, contextsOf, type Manual, takesPath } from "./manual.ts";

const quoted = (text: string): string => `'${text.replace(/[\\']/g, "\\$&")}'`;

export function fishCompletion(manual: Manual): string {
  const contexts = contextsOf(manual);
  const lines = contexts.flatMap(({ verb, options, verbs }) => {
    const complete = (condition: string, rest: string[]): string =>
      ["complete -c", manual.name, ...(condition ? ["-n", quoted(condition)] : []), ...rest].join(" ");
    const before =
      verbs.length === 0 ? "" : `not __fish_seen_subcommand_from ${verbs.map(({ name }) => name).join(" ")}`;
    const within = verb !== "" ? `__fish_seen_subcommand_from ${verb}` : contexts.length > 1 ? before : "";
    return [
      ...verbs.map(({ name, help }) =>
        complete(verb === "" ? before : `${within}; and ${before}`, ["-f -a", quoted(name), "-d", quoted(help)]),
      ),
      ...options.map((option) =>
        complete(within, [
          ...(option.short === undefined ? [] : ["-s", quoted(option.short)]),
          ...(option.long === undefined ? [] : ["-l", option.long]),
          ...(option.value === undefined || option.optional ? [] : [takesPath(option) ? "-r" : "-x"]),
          ...(choicesOf(option).length === 0 ? [] : ["-a", quoted(choicesOf(option).join(" "))]),
          ...["-d", quoted(option.help)],
        ]),
      ),
    ];
  });
  return `# ${MARK}\n${lines.join("\n")}\n`;
}
