import type { Benchmark } from "../../testdata/rig/benchmark.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";

const CONDITIONS = ["ConditionPathExists=/etc", "ConditionKernelVersion=>=3.10", "ConditionVirtualization=!uml"];

/** systemd's tool writes to /run. */
const WITH_OWN_RUN = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "sh"];

export default function* benchmarks(): Generator<Benchmark> {
  const ours = [...WITH_OWN_RUN, SDBOX, "systemd-analyze", "condition", ...CONDITIONS];
  const systemd = [...WITH_OWN_RUN, ...referenceCommand("systemd-analyze"), "condition", ...CONDITIONS];
  const check = (): void => void [ours, systemd].map((command) => mustRun(command));
  yield { name: "systemd-analyze condition", ours, others: { systemd }, check, rounds: 30 };
}
