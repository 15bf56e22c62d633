// For tools that are also a Varlink service, when a socket unit or varlinkctl starts them.

import type { VarlinkInterface } from "../../core/varlink/interface.ts";
import { getEnv } from "../../native/libc/process.ts";
import { log } from "./output/log.ts";

/** Serves until the client has gone. False, at once and with nothing loaded, if no socket was passed. */
export async function serveIfAsked(product: string, load: () => Promise<VarlinkInterface>): Promise<boolean> {
  if (getEnv("LISTEN_FDS") === undefined) return false;
  const { servePassedSocket } = await import("../../core/varlink/server.ts");
  const { FULL_VERSION } = await import("./version.ts");
  return servePassedSocket({
    product,
    version: FULL_VERSION,
    interfaces: [await load()],
    onFailure: (error) => log.error(error.message),
  });
}
