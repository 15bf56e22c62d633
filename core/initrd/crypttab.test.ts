import { expect, test } from "bun:test";
import { parseCrypttab } from "../luks/crypttab.ts";
import { earlyCrypttab } from "./crypttab.ts";

test("only the volumes that are needed before the root is mounted go into the initrd", () => {
  const text = `
    system-a UUID=1
    system-b UUID=2 /key luks,initramfs,header=/a\\,b
    system-scripted UUID=3 none keyscript=decrypt_keyctl,initramfs
    marked UUID=4 - x-initrd.attach
    debian UUID=5 none initramfs
    home UUID=6 none header=/initramfs
    swap-resume UUID=7 none discard
    swap-keyed UUID=8 /etc/swap.key
    swap-random /dev/sda9 /dev/urandom swap,x-initrd.attach`;
  const usage = {
    holdsSystem: ({ name }) => name.startsWith("system"),
    holdsSwap: ({ name }) => name.startsWith("swap"),
  };
  expect(
    earlyCrypttab(parseCrypttab(Buffer.from(text), "crypttab").entries, usage)
      .split("\n")
      .slice(1),
  ).toEqual([
    "system-a UUID=1 none -",
    "system-b UUID=2 /key luks,header=/a\\,b",
    "marked UUID=4 none x-initrd.attach",
    "debian UUID=5 none -",
    "swap-resume UUID=7 none discard",
    "",
  ]);
});
