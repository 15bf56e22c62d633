import { struct } from "../../abi.ts";

export const headers = ["signal.h", "sys/inotify.h"];

export const sigaction = struct("struct sigaction", 152, { sa_handler: 0 });

export const IN_MODIFY = 0x2;
export const IN_ATTRIB = 0x4;
export const IN_CLOSE_WRITE = 0x8;
export const IN_MOVED_FROM = 0x40;
export const IN_MOVED_TO = 0x80;
export const IN_CREATE = 0x100;
export const IN_DELETE = 0x200;
export const IN_Q_OVERFLOW = 0x4000;
export const inotifyEvent = struct("struct inotify_event", 16, { wd: 0, mask: 4, len: 12, name: 16 });
