// The methods that need UEFI are compared in uefi.system.test.ts.

import { expect, test } from "bun:test";
import { randomMenu } from "../../testdata/boot/random-menu.ts";
import { makeSystem } from "../../testdata/boot/tree.ts";
import { Random } from "../../testdata/rig/random.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { SDBOX } from "../../testdata/rig/run.ts";
import { declarations, varlinkctl } from "../../testdata/rig/varlink.ts";

const NAME = "io.systemd.BootControl";
const SERVERS = [[SDBOX, "bootctl"], referenceCommand("bootctl")];

function call(root, method, ...rest) {
  const env = root && { SYSTEMD_ESP_PATH: `${root}/efi` };
  const [ours, real] = SERVERS.map((server) => {
    const { stdout, ...result } = varlinkctl(server, ["call", `${NAME}.${method}`, ...rest], { env });
    return {
      ...result,
      replies: stdout
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line.replace("\x1e", ""))),
    };
  });
  expect(ours).toEqual(real);
  return ours;
}

test("the interface is systemd's", () => {
  const [ours, real] = SERVERS.map((server) => declarations(server, NAME));
  expect(ours).toContain("method ListBootEntries");
  expect(ours).toBe(real);
});

test("random menus are listed as systemd lists them", () => {
  const random = new Random();
  const results = Array.from({ length: 15 }, () =>
    call(makeSystem(randomMenu(random)), "ListBootEntries", "{}", "--more"),
  );
  expect(results.flatMap(({ replies }) => replies).length).toBeGreaterThan(20);
});

test.each([
  [["ListBootEntries", "{}", "--more"], `${NAME}.NoSuchBootEntry`],
  [["ListBootEntries", "{}"], "org.varlink.service.ExpectedMore"],
  [["ListBootEntries", '{"all":true}', "--more"], "org.varlink.service.InvalidParameter"],
  [["SetRebootToFirmware", "{}"], "org.varlink.service.InvalidParameter"],
  [["SetRebootToFirmware", '{"state":1}'], "org.varlink.service.InvalidParameter"],
  [["Install", "{}"], "org.varlink.service.MethodNotFound"],
])("%j fails as under systemd", (words, error) => expect(call(makeSystem(), ...words).stderr).toBe(error));

test("with no ESP, the errno is systemd's", () => {
  const hide = [
    "unshare",
    "-m",
    "sh",
    "-c",
    `'for d in /efi /boot; do [ ! -d $d ] || mount -t tmpfs none $d; done; exec "$@"'`,
    "-",
  ];
  const [ours, real] = SERVERS.map((server) =>
    varlinkctl([...hide, ...server], ["call", `${NAME}.ListBootEntries`, "{}", "--more"]),
  );
  expect(ours).toEqual(real);
  expect(ours.stderr).toBe("io.systemd.System");
});
