// Where a journald instance has its sockets and its state.

import { Failure } from "../../native/failure.ts";

/** Fit for a file name and for the instance of a unit. */
function checkNamespace(namespace: string): void {
  if (!/^[\w:.@-]{1,222}$/.test(namespace) || namespace === "." || namespace === "..") {
    throw new Failure(`Cannot use the namespace '${namespace}': it may hold only letters, digits and :._@-`);
  }
}

/** What follows "journal" or the machine ID in the name of a directory. */
export function namespaceSuffix(namespace: string | undefined): string {
  if (namespace === undefined) return "";
  checkNamespace(namespace);
  return `.${namespace}`;
}

export const socketDirectory = (namespace: string | undefined): string =>
  `/run/systemd/journal${namespaceSuffix(namespace)}`;
