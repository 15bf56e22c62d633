import { type CommandDef, defineCommand, runCommand } from "citty";

export interface Invocation {
  /** The name the tool was called by, which may be an alias. */
  name: string;
  /** The words after the name, with their exact bytes. */
  args: string[];
}

/** Defines a tool. `run` returns the exit status, or throws a Failure. */
export function defineTool(
  about: { name: string; summary: string },
  run: (invocation: Invocation) => number | Promise<number>,
): CommandDef {
  return defineCommand({
    meta: { name: about.name, description: about.summary },
    run: ({ data }) => run(data as Invocation),
  });
}

/** citty cannot parse getopt's syntax, so the words go past it as data. */
export async function runTool(tool: CommandDef, invocation: Invocation): Promise<number> {
  const { result } = await runCommand(tool, { rawArgs: [], data: invocation });
  return result as number;
}
