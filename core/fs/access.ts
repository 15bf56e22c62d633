// Explains "Permission denied": which part of a path is in the way, and whose it is.

import { Failure } from "../../native/failure.ts";
import { EACCES } from "../../native/libc/abi.ts";
import { type FileStatus, hasErrno, SystemError } from "../../native/libc/mod.ts";
import { findGroup, findUser } from "../../native/libc/users.ts";
import { resolvePath } from "./resolve.ts";

function ownership({ uid, gid, mode }: FileStatus): string {
  return `owner ${findUser(uid)?.name ?? uid}:${findGroup(gid)?.name ?? gid}, mode ${mode.toString(8).padStart(4, "0")}`;
}

function obstacle(path: string): string | undefined {
  let reached: { path: string; status: FileStatus } | undefined;
  try {
    using file = resolvePath(path, {
      onStep: (_, to) => {
        reached = { path: to.file.path, status: to.status };
      },
    });
    const isDirectory = file.status.type === "directory";
    return `${isDirectory ? "directory" : "file"} ${file.path} cannot be ${isDirectory ? "listed" : "read"} (${ownership(file.status)})`;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return hasErrno(error, EACCES) && reached
      ? `directory ${reached.path} cannot be entered (${ownership(reached.status)})`
      : undefined;
  }
}

/** An error about `subject`, for one met at `path`. If it is EACCES, it says what blocks the way. */
export function explainedError(
  error: SystemError,
  { subject, path = subject }: { subject: string; path?: string },
): SystemError {
  const explained = new SystemError(error.errno, "open", subject);
  const reason = error.errno === EACCES ? obstacle(path) : undefined;
  if (reason !== undefined) explained.message += `: ${reason}`;
  return explained;
}
