// What udevd does to disks, and for those who wait for one.

import { type Descriptor, ioctl } from "../descriptor.ts";
import { checked, libc } from "../errno.ts";
import { BLKROSET, BLKRRPART, IPC_NOWAIT, semaphoreOperation } from "./devices.abi.ts";

const c = libc.functions({
  semget: { args: ["i32", "i32", "i32"], returns: "i32" },
  semop: { args: ["i32", "ptr", "usize"], returns: "i32" },
});

export function makeReadOnly(disk: Descriptor): void {
  ioctl(disk, BLKROSET, { argument: Uint8Array.of(1, 0, 0, 0), action: "forbid writes to" });
}

/** EBUSY while a partition is in use. */
export function rereadPartitions(disk: Descriptor): void {
  ioctl(disk, BLKRRPART, { argument: null, action: "reread the partitions of" });
}

/** Takes one from the System V semaphore with `key`, without waiting. */
export function lowerSemaphore(key: number): void {
  const name = `the semaphore 0x${key.toString(16)}`;
  const id = checked(() => c.semget(key, 1, 0), "find", name);
  const operation = Buffer.alloc(semaphoreOperation.size);
  operation.writeInt16LE(-1, semaphoreOperation.offsets.sem_op);
  operation.writeInt16LE(IPC_NOWAIT, semaphoreOperation.offsets.sem_flg);
  checked(() => c.semop(id, operation, 1), "lower", name);
}
