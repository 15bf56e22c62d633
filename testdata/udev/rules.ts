// Random lines of rules: faulty ones for `verify`, and working ones for `test`.

import type { Random } from "../rig/random.ts";

const KEYS =
  `ACTION DEVPATH KERNEL KERNELS NAME SYMLINK SUBSYSTEM SUBSYSTEMS DRIVER DRIVERS TAG TAGS RESULT PROGRAM OWNER
  GROUP MODE OPTIONS RUN GOTO LABEL TEST ENV{A} ENV{ACTION} ENV{CURRENT_TAGS} ATTR{a} ATTR{%q} ATTRS{a} ATTRS{device/a}
  ATTRS{../a} SYSCTL{a.b} CONST{arch} CONST{cvm} CONST{a} SECLABEL{a} RUN{builtin} RUN{program} RUN{a} RUN{} IMPORT{program}
  IMPORT{builtin} IMPORT{file} IMPORT{db} IMPORT{cmdline} IMPORT{parent} IMPORT TEST{644} TEST{9} TEST{} ENV ENV{} ENV{A
  KERNEL{a} WAIT_FOR kernel`.split(/\s+/);
const VALUES = [
  ...[
    "",
    "a",
    "b",
    "a|b",
    "b|a",
    "a|",
    "|",
    "a*",
    "ab*|c?",
    "b*",
    "*",
    "?*",
    "[ab]",
    "a ",
    "bus",
    "subsystem",
    "0644",
    "999",
    "0",
  ],
  ...["%k", "%q", "$env", "$env{", "$env{}", "$attr{a}", "%c{2+}", "%c{x}", "$$ %%", "$", "$kernel{a}", 'a\\"b', "a\\"],
  ...[
    "root",
    "daemon",
    "nosuch",
    "65535",
    "path_id",
    "kmod load",
    "net",
    "watch",
    "link_priority=-5",
    "link_priority=x",
  ],
  ...[
    "log_level=debug",
    "log_level=x",
    "string_escape=none",
    "static_node=a",
    "db_persist",
    "last_rule",
    "a\\n",
    "\\q",
  ],
];
const OPERATORS = ["==", "!=", "=", "+=", "-=", ":="];

export function faultyRule(random: Random): string {
  const usually = (usual: string, others: string[]): string => (random.chance(0.93) ? usual : random.pick(others));
  let [key, value] = ["", ""];
  const expressions = Array.from({ length: random.between(1, 2) }, (_, index) => {
    if (index === 0 || random.chance(0.4)) key = random.pick(KEYS);
    if (index === 0 || random.chance(0.7)) value = random.pick(random.chance(0.4) ? VALUES.slice(0, 14) : VALUES);
    const operator = random.pick(
      random.chance(0.5) ? OPERATORS : [/^(OW|GR|MO|OP|RU|GO|LA|SEC)/.test(key) ? "=" : "=="],
    );
    return `${key}${usually(operator, [` ${operator} `, "", "=~"])}${usually("", ["i", "e", "ie", "ii", "'"])}"${value}"`;
  });
  if (random.chance(0.7)) expressions.push('ENV{Z}="1"');
  const text = expressions.join(usually(", ", [",", " ", "", " , ", ",, ", ", \\\n  ", "\t"]));
  return usually("", [" ", ",", "#"]) + text + usually("", [",", " ", " # why", ", "]);
}

const MATCHES = `ACTION=="add|change"; ACTION!="remove"; KERNEL=="sd*|eth?"; KERNEL==i"SD4"; DEVPATH=="*/block/*"; SUBSYSTEM=="block"
  SUBSYSTEM!="net|"; DRIVER==""; DRIVER=="?*"; KERNELS=="4:0:1:2"; KERNELS!="sd*"; SUBSYSTEMS=="pci"; SUBSYSTEMS=="scsi"; DRIVERS=="sd"
  ATTRS{vendor}=="Acme"; ATTRS{vendor}=="Acme    "; ATTRS{vendor}!="Acme"; ATTRS{none}!="x"; ATTR{size}=="2048"; ATTR{none}!="x"
  ATTR{subsystem}=="block"; ATTR{[block/vda]size}=="2*"; ENV{A}=="?*"; ENV{A}!="1"; ENV{ID_SERIAL}==""; ENV{DEVTYPE}=="disk"; TAG=="t1"
  TAG!="systemd"; TAGS=="systemd"; TAGS!="t1"; SYMLINK=="l*"; SYMLINK!="l1"; NAME==""; NAME=="n*"; TEST=="size"; TEST!="/etc/none"
  TEST{0111}=="size"; TEST=="/sys/class/*/vda"; TEST=="[block/vda]size"; SYSCTL{kernel.ostype}=="Linux"; SYSCTL{none}==""; RESULT==""
  CONST{arch}=="x86-64|arm64"; PROGRAM="/bin/false"; PROGRAM!="other %k"; IMPORT{program}="other"; IMPORT{file}="/etc/imported"
  IMPORT{file}!="/etc/none"; IMPORT{db}="ID_SERIAL"; IMPORT{db}="NONE"; IMPORT{cmdline}="a-b"; IMPORT{cmdline}="flag"
  IMPORT{cmdline}!="none"; IMPORT{parent}="ID_*"; IMPORT{builtin}="path_id"; IMPORT{builtin}!="usb_id"; IMPORT{program}="net_id"`;
const ASSIGNMENTS = String.raw`ENV{A}="1"; ENV{A}=""; ENV{A}+="x  y"; ENV{A}+=""; ENV{.B}="%k %n %p"; ENV{C}="$id $driver $attr{model}|%s{size}"
  ENV{D}="%M:%m %P $name %N %r %S"; ENV{E}="$env{A}$env{NONE}%%$$ %q"; ENV{F}=e"a\tb\xff"; ENV{G}="$attr{driver}%c{2}"; ENV{DEVMODE}="0600"
  SYMLINK+="l1"; SYMLINK+="l2 d//l3"; SYMLINK="l/$env{A}"; SYMLINK-="l1"; SYMLINK:="l4"; SYMLINK+="a*b\x20 ../c /dev/e /f"
  SYMLINK+="m/$attr{model}"; TAG+="t1"; TAG="t2"; TAG-="t1"; TAG-="systemd"; TAG+="a b"; NAME="n1"; NAME:="n:%k"; NAME="12"; OWNER="daemon"
  OWNER:="7"; GROUP="disk"; GROUP="$env{A}"; MODE="0640"; MODE:="600"; MODE="%k"; SECLABEL{smack}="x"; SECLABEL{selinux}+="%k"
  RUN+="a %k"; RUN+="b"; RUN="c"; RUN:="d"; RUN{builtin}+="kmod load"; OPTIONS+="watch"; OPTIONS:="nowatch"; OPTIONS="link_priority=-3"
  OPTIONS+="string_escape=replace"; OPTIONS+="string_escape=none"; OPTIONS+="db_persist"; ATTR{size}="1"; SYSCTL{none}="1"; GOTO="end"`;

/** It expects the file /etc/imported, and a final LABEL="end". */
export function workingRule(random: Random): string {
  const pick = (list: string, count: number): string[] =>
    Array.from({ length: count }, () => random.pick(list.split(/; |\n +/)));
  return [...pick(MATCHES, random.below(3)), ...pick(ASSIGNMENTS, random.between(1, 2))].join(", ");
}
