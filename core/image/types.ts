// Partition types of the Discoverable Partitions Specification: https://uapi-group.org/specifications/

export const ROLES = [
  "root",
  "usr",
  "home",
  "srv",
  "esp",
  "xbootldr",
  "swap",
  "root-verity",
  "usr-verity",
  "root-verity-sig",
  "usr-verity-sig",
  "tmp",
  "var",
] as const;

export type Role = (typeof ROLES)[number];

/** By the names that systemd-id128 gives them: a role, with the architecture after its first word. */
export const TYPES: Readonly<Record<string, string>> = {
  "root-arm": "69dad7102ce44e3cb16c21a1d49abed3",
  "root-arm-verity": "7386cdf2203c47a9a498f2ecce45a2d6",
  "root-arm-verity-sig": "42b0455feb11491d98d356145ba9d037",
  "usr-arm": "7d0359a302b34f0a865c654403e70625",
  "usr-arm-verity": "c215d7517bcd4649be906627490a4c05",
  "usr-arm-verity-sig": "d7ff812f37d14902a810d76ba57b975a",
  "root-arm64": "b921b0451df041c3af444c6f280d3fae",
  "root-arm64-verity": "df3300ced69f4c92978c9bfb0f38d820",
  "root-arm64-verity-sig": "6db69de629f44758a7a5962190f00ce3",
  "usr-arm64": "b0e01050ee5f4390949a9101b17104e9",
  "usr-arm64-verity": "6e11a4e7fbca4dedb9e9e1a512bb664e",
  "usr-arm64-verity-sig": "c23ce4ff44bd4b00b2d4b41b3419e02a",
  "root-riscv64": "72ec70a6cf7440e6bd494bda08e8f224",
  "root-riscv64-verity": "b6ed5582440b4209b8da5ff7c419ea3d",
  "root-riscv64-verity-sig": "efe0f087ea8d4469821a4c2a96a8386a",
  "usr-riscv64": "beaec34b8442439ba40b984381ed097d",
  "usr-riscv64-verity": "8f1056be9b0547c481d6be53128e5b54",
  "usr-riscv64-verity-sig": "d2f9000a7a18453fb5cd4d32f77a7b32",
  "root-x86": "44479540f29741b29af7d131d5f0458a",
  "root-x86-verity": "d13c5d3bb5d1422ab29f9454fdc89d76",
  "root-x86-verity-sig": "5996fc05109c48de808b23fa0830b676",
  "usr-x86": "75250d768cc6458ebd66bd47cc81a812",
  "usr-x86-verity": "8f461b0d14ee4e819aa9049b6fb97abd",
  "usr-x86-verity-sig": "974a71c0de4143c3be5d5c5ccd1ad2c0",
  "root-x86-64": "4f68bce3e8cd4db196e7fbcaf984b709",
  "root-x86-64-verity": "2c7357edebd246d9aec123d437ec2bf5",
  "root-x86-64-verity-sig": "41092b059fc84523994f2def0408b176",
  "usr-x86-64": "8484680c952148c69c11b0720656f69e",
  "usr-x86-64-verity": "77ff5f63e7b64633acf41565b864c0e6",
  "usr-x86-64-verity-sig": "e7bb33fb06cf4e818273e543b413e2e2",
  esp: "c12a7328f81f11d2ba4b00a0c93ec93b",
  xbootldr: "bc13c2ff59e64262a352b275fd6f7172",
  swap: "0657fd6da4ab43c484e50933c84b4f4f",
  home: "933ac7e12eb44f13b8440e14e2aef915",
  srv: "3b8f842520e04f3b907f1a25a76f98e8",
  var: "4d21b016b53445c2a9fb5c16e091fd2d",
  tmp: "7ec6f5573bc54acab29316ef5df639d1",
  "linux-generic": "0fc63daf848347728e793d69d8477de4",
};

export const NATIVE_ARCHITECTURE = process.arch === "arm64" ? "arm64" : "x86-64";

export const FLAG_GROW = 1n << 59n;
export const FLAG_READ_ONLY = 1n << 60n;
export const FLAG_NO_AUTO = 1n << 63n;
/** What an ESP has instead of FLAG_NO_AUTO. */
export const FLAG_NO_BLOCK_IO = 1n << 1n;

/** What a type GUID stands for; "linux-generic" is a Linux file system of no particular role. */
export function meaningOf(
  guid: string,
): { role: Role | "linux-generic"; architecture: string | undefined } | undefined {
  const name = Object.keys(TYPES).find((candidate) => TYPES[candidate] === guid.replaceAll("-", ""));
  if (name === undefined) return undefined;
  const [, base = name, architecture, suffix = ""] = /^(root|usr)-(.+?)(-verity|-verity-sig)?$/.exec(name) ?? [];
  return { role: (base + suffix) as Role, architecture };
}
