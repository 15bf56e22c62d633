// A record of /dev/kmsg (Linux's Documentation/ABI/testing/dev-kmsg): "PRIORITY,SEQUENCE,TIME,FLAGS;TEXT\n KEY=VALUE\n".

import { decodeBytes } from "../../../native/bytes.ts";
import { deviceById } from "../../device/lookup.ts";
import { isFieldName } from "../../journal/file/fields/field-name.ts";
import { assignments, Message, priorityFields } from "../message.ts";
import { takeIdentifier } from "./syslog.ts";

const RECORD = /^(\d{1,3}),(\d{1,16}),(\d{1,20})(?:,[^;\n]*)?;([^\n]*)\n(.*)$/s;
const MESSAGE = Buffer.from("MESSAGE=");

function unescaped(text: string): Buffer {
  const byteFor = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(text.replace(/\\x(?!00)([\da-f]{2})/gi, byteFor), "latin1");
}

function deviceFields(id: string): string[] {
  const device = deviceById(id);
  if (device === undefined) return [];
  const links = [...device.record.links].map((link) => `_UDEV_DEVLINK=${link}`);
  return [...assignments({ _UDEV_DEVNODE: device.node, _UDEV_SYSNAME: device.sysname }), ...links];
}

export interface KernelRecord {
  sequence: number;
  /** A program wrote it, not the kernel. */
  isFromUserspace: boolean;
  /** Looks the device up, so it is called only for a record that is new. */
  toMessage(): Message;
}

/** Undefined if it is malformed. */
export function parseKernelRecord(bytes: Buffer): KernelRecord | undefined {
  const [, priorityText, sequence, time, escapedText = "", dictionary = ""] =
    RECORD.exec(bytes.toString("latin1")) ?? [];
  if (sequence === undefined) return undefined;
  const priority = Number(priorityText);
  const isFromUserspace = priority >> 3 !== 0;

  function toMessage(): Message {
    const message = new Message();
    const pairs = dictionary
      .split("\n")
      .filter((line) => line.startsWith(" ") && line.includes("="))
      .map((line) => `_KERNEL_${decodeBytes(unescaped(line.slice(1)))}`)
      .filter((field) => isFieldName(field.slice(0, field.indexOf("="))));
    const device = pairs.findLast((field) => field.startsWith("_KERNEL_DEVICE="))?.slice("_KERNEL_DEVICE=".length);
    const fields = [
      ...pairs,
      ...(device === undefined ? [] : deviceFields(device)),
      ...assignments({ _SOURCE_BOOTTIME_TIMESTAMP: time, _SOURCE_MONOTONIC_TIMESTAMP: time, _TRANSPORT: "kernel" }),
      ...priorityFields(priority),
      ...(isFromUserspace ? [] : ["SYSLOG_FACILITY=0", "SYSLOG_IDENTIFIER=kernel"]),
    ];
    for (const field of fields) message.own.addText(field);
    const text = unescaped(escapedText);
    const start = isFromUserspace ? takeIdentifier(message, text, 0, text.length) : 0;
    message.own.addValue(MESSAGE, text, start, text.length);
    message.text.set(text, start, text.length);
    message.priority = priority;
    return message;
  }
  return { sequence: Number(sequence), isFromUserspace, toMessage };
}
