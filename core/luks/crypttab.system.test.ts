import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { isolated, secretFile } from "../../testdata/luks/volumes.ts";
import { Random } from "../../testdata/rig/random.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { run } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { parseKernelOptions } from "../system/kernel-cmdline.ts";
import { combine, parseCrypttab } from "./crypttab.ts";

const UUIDS = ["a", "b", "c", "d"].map((digit) => "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx".replaceAll("x", digit));
const CRYPTTAB = `one UUID=${UUIDS[0]} /one.key discard\nluks-${UUIDS[1]} /dev/two\nthree /dev/three none tries=1\n`;

function randomCommandLine(random) {
  const word = () => {
    const [uuid, n] = [random.pick(UUIDS), random.below(1000)];
    const scope = random.chance(0.7) ? `${uuid}=` : "";
    const forms = [
      `.uuid=${uuid}`,
      `.uuid=luks-${uuid}`,
      `.name=${uuid}=n${n}`,
      `.key=${scope}/k${n}`,
      `.options=${scope}tries=${n}`,
      `.data=${uuid}=/dev/d${n}`,
    ];
    return `${random.pick(["", "rd."])}luks${random.chance(0.1) ? random.pick(["=no", "", ".crypttab=0"]) : random.pick(forms)}`;
  };
  return Array.from({ length: random.below(6) }, word).join(" ");
}

function generated(line, inInitrd) {
  const output = scratchDirectory();
  const env = {
    SYSTEMD_CRYPTTAB: secretFile(CRYPTTAB),
    SYSTEMD_PROC_CMDLINE: line,
    SYSTEMD_IN_INITRD: String(inInitrd),
    SYSTEMD_LOG_TARGET: "console",
  };
  run(isolated([...referenceCommand("system-generators/systemd-cryptsetup-generator"), output]), { env });
  const units = readdirSync(output).filter((name) => name.endsWith(".service"));
  return units.map((name) =>
    /^ExecStart=\S+ attach (.*)/m.exec(readFileSync(`${output}/${name}`, "utf8"))[1].replace("'none'", "''"),
  );
}

test("the crypttab and random kernel options give the volumes that systemd's generator starts", () => {
  const random = new Random();
  for (let round = 0; round < 150; round++) {
    const [line, inInitrd] = [randomCommandLine(random), random.chance(0.6)];
    const { entries } = combine(() => parseCrypttab(Buffer.from(CRYPTTAB), ""), parseKernelOptions(line, { inInitrd }));
    const ours = entries.map(
      ({ name, source, keyFile = "", options }) =>
        `'${name}' '${source.replace("UUID=", "/dev/disk/by-uuid/")}' '${keyFile}' '${options}'`,
    );
    expect({ line, inInitrd, volumes: ours.sort() }).toEqual({
      line,
      inInitrd,
      volumes: generated(line, inInitrd).sort(),
    });
  }
});
