// hwdb.bin: a trie of shell patterns whose nodes carry properties. All numbers are little-endian, and offsets count
// from the start of the file.

export const SIGNATURE = "KSLPHHRH";
export const HEADER = {
  size: 80,
  version: 8,
  fileSize: 16,
  headerSize: 24,
  nodeSize: 32,
  childSize: 40,
  valueSize: 48,
  root: 56,
  nodesLength: 64,
  stringsLength: 72,
};
/** A node starts with the offset of its prefix. Its children follow it, then its values. */
export const NODE = { size: 24, childCount: 8, valueCount: 16 };
/** A child starts with the character that leads to it. */
export const CHILD = { size: 16, node: 8 };
/** A value starts with the offset of its name. Files from before systemd 232 end it after the text. */
export const VALUE = { text: 8, file: 16, line: 24, filePriority: 28, sizeWithOrigin: 32 };

export const LARGEST_FILE = 256 * 1024 * 1024;
/** systemd's readers give up on longer ones. */
export const LONGEST_PATTERN = 2047;
