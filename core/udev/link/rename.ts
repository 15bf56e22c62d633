// Gives a network interface its name and its alternative names.

import { EOPNOTSUPP } from "../../../native/libc/abi.ts";
import { changeAlternativeName, setLinkAttribute } from "../../../native/libc/interfaces/route.ts";
import { SystemError } from "../../../native/libc/mod.ts";
import { interfaceDetails } from "../../../native/libc/network/network.ts";

export interface Naming {
  ifindex: number;
  /** Undefined if it stays. */
  name: string | undefined;
  alternatives: string[];
}

/** Throws if the name cannot be set; an alternative one costs only a warning. */
export function nameInterface({ ifindex, name, alternatives }: Naming, warn: (message: string) => void): void {
  const { name: current, otherNames: present = [] } = interfaceDetails(ifindex) ?? {};
  if (name !== undefined && name !== current) {
    // The kernel counts an interface's own alternative name as taken.
    const isInTheWay = present.includes(name);
    if (isInTheWay) changeAlternativeName(ifindex, "remove", name);
    try {
      setLinkAttribute(ifindex, "name", name);
    } catch (error) {
      if (isInTheWay) changeAlternativeName(ifindex, "add", name);
      throw error;
    }
  }
  for (const alternative of alternatives.filter((one) => one !== (name ?? current) && !present.includes(one))) {
    try {
      changeAlternativeName(ifindex, "add", alternative);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      if (error.errno !== EOPNOTSUPP) warn(error.message);
    }
  }
}
