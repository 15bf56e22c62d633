// What journalctl asks of the daemon, over Varlink or by a signal.

import { Failure } from "../../native/failure.ts";
import { EIO } from "../../native/libc/abi.ts";
import { SIGUSR1, SIGUSR2 } from "../../native/libc/daemon/abi.ts";
import { realtimeSignal } from "../../native/libc/daemon/signals.ts";
import { type Descriptor, SystemError } from "../../native/libc/mod.ts";
import type { Parameters } from "../varlink/client.ts";
import { method, requirePrivilege, VarlinkError } from "../varlink/interface.ts";
import { VarlinkServer } from "../varlink/server.ts";
import type { Dispatcher } from "./dispatcher.ts";

const INTERFACE = "io.systemd.Journal";

export interface ControlOptions {
  socket: Descriptor;
  version: string;
  /** Calls `done` once all that clients have sent so far is stored. Calls are answered in order. */
  catchUp(done: () => void): void;
}

export function serveRequests(dispatcher: Dispatcher, { socket, version, catchUp }: ControlOptions): void {
  const { storage } = dispatcher;
  const { loop, state, log, namespace } = dispatcher.instance;

  function forDefaultNamespace(): void {
    if (namespace !== undefined) throw new VarlinkError(`${INTERFACE}.NotSupportedByNamespaces`);
  }
  function sync(): void {
    dispatcher.writeNotes();
    if (!storage.sync()) throw new SystemError(EIO, "sync the journal");
  }
  const requests = {
    Synchronize(): void {
      sync();
      state.markDone("synced");
    },
    Rotate(): void {
      storage.rotate();
      sync();
      state.markDone("rotated");
    },
    FlushToVar(): void {
      forDefaultNamespace();
      storage.flushToVar();
      sync();
    },
    RelinquishVar(): void {
      forDefaultNamespace();
      storage.relinquishVar();
    },
  };
  function carryOut(name: keyof typeof requests, answer?: (outcome: Parameters | Failure) => void): undefined {
    log.debug(`Asked to ${name}`);
    catchUp(() => {
      try {
        requests[name]();
        answer?.({});
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        log.warn(error.message);
        answer?.(error);
      }
    });
  }

  const names = Object.keys(requests) as (keyof typeof requests)[];
  const definition = [...names.map((name) => `method ${name}() -> ()`), "error NotSupportedByNamespaces()"].join(
    "\n\n",
  );
  const methods = Object.fromEntries(
    names.map((name) => [name, method({}, (_, call) => requirePrivilege(call) ?? carryOut(name, call.defer()))]),
  );
  const interfaces = [{ name: INTERFACE, definition, methods }];
  new VarlinkServer(loop, { product: "systemd-journald", version, interfaces }).serve(socket);

  loop.onSignal(SIGUSR1, () => carryOut("FlushToVar"));
  loop.onSignal(SIGUSR2, () => carryOut("Rotate"));
  loop.onSignal(realtimeSignal(1), () => carryOut("Synchronize"));
}
