// The calls that most modules need. Rarer ones are imported from their own files, to keep start-up short.

export * from "./descriptor.ts";
export * from "./directory.ts";
export { errnoText, hasErrno, ifPossible, ignoring, SystemError, UNAVAILABLE } from "./errno.ts";
export * from "./process.ts";
export { reopen } from "./reach.ts";
export * from "./status.ts";
