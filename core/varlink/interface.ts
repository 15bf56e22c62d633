// What a Varlink service offers, and how one call is answered.

import * as v from "valibot";
import { Failure } from "../../native/failure.ts";
import { EIO } from "../../native/libc/abi.ts";
import type { Credentials } from "../../native/libc/daemon/sockets.ts";
import { effectiveUserId, SystemError } from "../../native/libc/mod.ts";
import type { Parameters } from "./client.ts";

/** Thrown by a method to answer with the error `id`, which includes its interface. */
export class VarlinkError extends Failure {
  constructor(
    readonly id: string,
    readonly parameters: Parameters = {},
  ) {
    super(id);
  }
}

export const invalidParameter = (parameter: string): VarlinkError =>
  new VarlinkError("org.varlink.service.InvalidParameter", { parameter });

export interface Call {
  peer: Credentials;
  /** The caller takes several replies. */
  more: boolean;
  /** Sends a reply that is not the last. Without `more` it throws ExpectedMore. */
  sendMore(parameters: Parameters): void;
  /** The method's result is dropped, and the call stays open until the function returned is called. */
  defer(): (outcome: Parameters | Failure) => void;
}

export type Method = (parameters: Parameters, call: Call) => Parameters | undefined;

export interface VarlinkInterface {
  name: string;
  /** Its types, methods and errors in Varlink's interface language, without the `interface` line. */
  definition: string;
  methods: Record<string, Method>;
}

/** A method that takes exactly the parameters of `entries`. Use `v.nullish` for optional ones. */
export function method<const Entries extends v.ObjectEntries>(
  entries: Entries,
  run: (parameters: v.InferOutput<v.StrictObjectSchema<Entries, undefined>>, call: Call) => Parameters | undefined,
): Method {
  const schema = v.strictObject(entries);
  return (parameters, call) => {
    const result = v.safeParse(schema, parameters, { abortEarly: true });
    if (!result.success) throw invalidParameter(String(result.issues[0].path?.[0]?.key));
    return run(result.output, call);
  };
}

/** Refuses all but root and our own user. */
export function requirePrivilege({ peer }: Call): void {
  if (peer.uid !== 0 && peer.uid !== effectiveUserId()) throw new VarlinkError("org.varlink.service.PermissionDenied");
}

/** systemd's clients turn io.systemd.System back into an errno. */
export function errorReply(error: Failure): { error: string; parameters: Parameters } {
  if (error instanceof VarlinkError) return { error: error.id, parameters: error.parameters };
  return { error: "io.systemd.System", parameters: { errno: error instanceof SystemError ? error.errno : EIO } };
}

export interface ServiceDescription {
  /** Such as "systemd-journald". */
  product: string;
  version: string;
  interfaces: readonly VarlinkInterface[];
}

const SERVICE_DEFINITION = `method GetInfo() -> (vendor: string, product: string, version: string, url: string, interfaces: []string)
method GetInterfaceDescription(interface: string) -> (description: string)
error InterfaceNotFound(interface: string)
error MethodNotFound(method: string)
error MethodNotImplemented(method: string)
error InvalidParameter(parameter: string)
error PermissionDenied()
error ExpectedMore()`;

/** Finds methods by their full name, among the service's own and those of org.varlink.service. */
export function methodFinder({ product, version, interfaces }: ServiceDescription): (name: string) => Method {
  function find(name: string): VarlinkInterface {
    const found = all.find((candidate) => candidate.name === name);
    if (found === undefined) throw new VarlinkError("org.varlink.service.InterfaceNotFound", { interface: name });
    return found;
  }
  const all: VarlinkInterface[] = [
    { name: "io.systemd", definition: "error System(errno: int)", methods: {} },
    ...interfaces,
    {
      name: "org.varlink.service",
      definition: SERVICE_DEFINITION,
      methods: {
        GetInfo: method({}, () => ({ vendor: "sdbox", product, version, url: "", interfaces: all.map((i) => i.name) })),
        GetInterfaceDescription: method({ interface: v.string() }, ({ interface: name }) => ({
          description: `interface ${name}\n\n${find(name).definition.trim()}\n`,
        })),
      },
    },
  ];
  const methods = new Map(
    all.flatMap(({ name, methods }) => Object.entries(methods).map(([member, run]) => [`${name}.${member}`, run])),
  );
  return (name) => {
    const found = methods.get(name);
    if (found === undefined) throw new VarlinkError("org.varlink.service.MethodNotFound", { method: name });
    return found;
  };
}
