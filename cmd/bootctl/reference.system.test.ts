import { expect, test } from "bun:test";
import { transcripts } from "../../testdata/boot/compare.ts";
import { makeCertificate } from "../../testdata/boot/keys.ts";
import { FOREIGN, NATIVE, peImage } from "../../testdata/boot/pe.ts";
import { ID_PATTERNS, randomMenu } from "../../testdata/boot/random-menu.ts";
import { loaderImage, makeSystem, SOURCES, TRUSTED_PATHS } from "../../testdata/boot/tree.ts";
import { Random } from "../../testdata/rig/random.ts";
import { reference } from "../../testdata/rig/reference.ts";
import { sdbox } from "../../testdata/rig/run.ts";

const ROUNDS = Number(process.env.SDBOX_ROUNDS ?? 60);

function expectSame(root, commands, env = TRUSTED_PATHS) {
  const { ours, real } = transcripts(root, commands, env);
  expect(ours).toBe(real);
  return ours;
}

test("random entry sets list the same", () => {
  const random = new Random();
  let listed = 0;
  for (let round = 0; round < ROUNDS; round++) {
    listed += expectSame(makeSystem(randomMenu(random)), ["list", "list --json=pretty", "status"]).split(
      "title:",
    ).length;
  }
  expect(listed).toBeGreaterThan(5 * ROUNDS);
});

test("unlink and cleanup remove the same from well-formed entries", () => {
  const random = new Random();
  for (let round = 0; round < ROUNDS / 2; round++) {
    const files = {};
    for (const top of ["efi", "boot"]) {
      const paths = ["testos/1/k", "testos/1/i", "testos/2/k", "testos/shared", "other/k", "k"];
      for (const path of paths) if (random.chance(0.9)) files[`${top}/${path}`] = path;
      for (const name of ["a.conf", "b+1.conf", "os-6.10.conf"].filter(() => random.chance(0.7))) {
        const keys = ["linux", "initrd", "initrd", "efi", "devicetree", "devicetree-overlay"].filter(() =>
          random.chance(0.5),
        );
        files[`${top}/loader/entries/${name}`] = keys.map((key) => `${key} /${random.pick(paths)}\n`).join("");
      }
      if (random.chance(0.5))
        files[`${top}/EFI/Linux/os-1.efi`] = peImage([
          [".osrel", "ID=os"],
          [".linux", "k"],
        ]);
    }
    const command = () =>
      `${random.pick(["", "", "--dry-run "])}${random.chance(0.3) ? "cleanup" : `unlink ${random.pick(ID_PATTERNS)}`}`;
    expectSame(makeSystem(files), [command(), command(), command()]);
  }
});

test("random series of install, update and remove leave the same files", () => {
  const random = new Random();
  const version = () => `systemd-boot ${random.pick(["256", "257~rc1", "257", "257.2-1"])}`;
  const fallback = `efi/EFI/BOOT/BOOT${NATIVE.toUpperCase()}.EFI`;
  for (let round = 0; round < ROUNDS; round++) {
    const hasForeignFallback = random.chance(0.3);
    const optional = Object.entries({
      [`${SOURCES}/systemd-boot${NATIVE}.efi.signed`]: loaderImage(version()),
      // Were it the newest, systemd 257 would copy it over this architecture's fallback.
      [`${SOURCES}/systemd-boot${FOREIGN}.efi`]: loaderImage("systemd-boot 255", { architecture: FOREIGN }),
      [`efi/EFI/systemd/systemd-boot${NATIVE}.efi`]: loaderImage(version()),
      "efi/EFI/systemd/drivers/d.efi": "driver",
      [fallback]: hasForeignFallback ? random.pick([loaderImage("shim 15"), peImage([])]) : loaderImage(version()),
      "efi/EFI/BOOT/grub.efi": loaderImage(version()),
      "efi/EFI/BOOT/other.efi": loaderImage(version(), { architecture: FOREIGN }),
      "efi/loader/loader.conf": "timeout 1\n",

      "etc/kernel/install.conf": `layout=${random.pick(["bls", "uki"])}\n`,
      "etc/machine-id": `${random.hex(32)}\n`,
    }).filter(() => random.chance(0.5));
    const root = makeSystem({
      [`${SOURCES}/systemd-boot${NATIVE}.efi`]: loaderImage(version()),
      "boot/loader/entries/a.conf": "linux /k\n",
      "efi/EFI/BOOT/BOOT.CSV": "",
      ...Object.fromEntries(optional),
    });
    const common = random.pick([
      "",
      "",
      "--all-architectures",
      "--graceful",
      "--entry-token=literal:x --make-entry-directory=auto",
      "--entry-token=os-id --make-machine-id-directory=auto",
      "--random-seed=no",
    ]);
    // Our install keeps a copy of the fallback that it displaces; that has a test of its own.
    const verbs = [
      "update",
      "update",
      "remove",
      "is-installed",
      "random-seed",
      "status",
      ...(hasForeignFallback ? [] : ["install", "install"]),
    ];
    expectSame(
      root,
      Array.from({ length: 3 }, () => `${random.pick(verbs)} ${common}`),
    );
  }
});

test("the auto-enrolment files are the same, byte for byte", () => {
  const { certificate, key } = makeCertificate();
  const root = makeSystem({ [`${SOURCES}/systemd-boot${NATIVE}.efi`]: loaderImage("systemd-boot 257") });
  const command = `install --install-source=image --all-architectures --no-variables --secure-boot-auto-enroll=yes --certificate ${certificate} --private-key ${key}`;
  expect(expectSame(root, [command], { ...TRUSTED_PATHS, SOURCE_DATE_EPOCH: "0" })).toContain(
    "efi/loader/keys/auto/db.auth",
  );
});

test.each([
  [{}],
  [{ SYSTEMD_RELAX_ESP_CHECKS: "1" }],
  [{ SYSTEMD_RELAX_ESP_CHECKS: "1", SYSTEMD_RELAX_XBOOTLDR_CHECKS: "1" }],
  [{ SYSTEMD_ESP_PATH: "/etc" }],
  [{ SYSTEMD_ESP_PATH: "efi" }],
  [{ SYSTEMD_ESP_PATH: "/efi", SYSTEMD_XBOOTLDR_PATH: "/gone" }],
])("the partitions are found or refused alike with %j", (env) => {
  const places = [
    "",
    "--esp-path=/boot",
    "--esp-path=/etc",
    "--esp-path=/gone",
    "--boot-path=/efi",
    "--boot-path=/etc",
  ];
  const verbs = [
    "-p",
    "-x",
    "list",
    "is-installed",
    "is-installed --graceful",
    "update --graceful",
    "--print-loader-path",
  ];
  expectSame(
    makeSystem(),
    places.flatMap((place) => verbs.map((verb) => `${verb} ${place}`)),
    env,
  );
});

test("kernel images are identified and inspected alike", () => {
  const random = new Random();
  const images = Array.from({ length: ROUNDS / 6 }, () => Object.entries(randomMenu(random)))
    .flat()
    .filter(([path]) => /\.efi$/i.test(path));
  for (const [, content] of [...images, ["", ""], ["", "MZ".padEnd(8192)]]) {
    const path = `${makeSystem({ image: content })}/image`;
    for (const verb of ["kernel-identify", "kernel-inspect"]) {
      const { stdout, status } = reference(["bootctl", verb, path]);
      expect(sdbox(["bootctl", verb, path])).toMatchObject({ stdout, status });
    }
  }
});
