import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { mustRun, run, sdbox, testEnvironment } from "../../../testdata/rig/run.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";

const top = scratchDirectory();
sdbox(["install", "--with=all", `${top}/bin`, `--share=${top}`]);

test.each(readdirSync(`${top}/man/man1`))("%s formats without a warning and has every option of --help", (page) => {
  const { stdout, stderr } = run(["groff", "-man", "-ww", "-Tascii", "-P-cbou", `${top}/man/man1/${page}`]);
  expect(stderr).toBe("");
  for (const option of mustRun([`${top}/bin/${page.slice(0, -2)}`, "--help"]).match(
    /(?<=^ {2}(?:-\w| {2}) )--[\w-]+/gm,
  ))
    expect(stdout).toContain(option);
});

const SHELLS = {
  bash: { start: ["bash", "--norc", "-i"], setUp: `for f in ${top}/bash-completion/completions/*; do . $f; done` },
  zsh: {
    start: ["zsh", "-f", "-i"],
    setUp: `fpath=(${top}/zsh/site-functions $fpath); autoload compinit; compinit -u -D`,
  },
};

const TYPED = {
  "journalctl --list-bo": "journalctl --list-boots",
  "journalctl -o short-u": "journalctl -o short-unix",
  "journalctl --priority=warn": "journalctl --priority=warning",
  "journalctl --file testdata/journals/lz": "journalctl --file testdata/journals/lz4.journal",
  "udevadm trig": "udevadm trigger",
  "udevadm trigger --dry": "udevadm trigger --dry-run",
  "sdbox install --cryp": "sdbox install --cryptsetup",
};

test.each(Object.keys(SHELLS))("Tab completes in %s", async (name) => {
  let screen = "";
  const { start, setUp } = SHELLS[name];
  const child = Bun.spawn(start, {
    env: testEnvironment({ TERM: "dumb", HOME: top }),
    terminal: { cols: 200, data: (_, bytes) => (screen += Buffer.from(bytes)) },
  });
  const echoing = ["journalctl", "udevadm", "sdbox"].map((tool) => `${tool}() { echo "<${tool} $*>"; }`).join("; ");
  for (const [index, line] of [`${setUp}; ${echoing}`, ...Object.keys(TYPED).map((text) => `${text}\t`)].entries()) {
    child.terminal.write(`${line}\necho done$((${index} + 100))\n`);
    while (!screen.includes(`done${index + 100}`)) await Bun.sleep(20);
  }
  child.kill("SIGKILL");
  expect(screen.match(/(?<=<)[^$<>]+(?=>\r)/g)).toEqual(Object.values(TYPED));
});

test("Tab completes in fish", () => {
  for (const [typed, expected] of Object.entries(TYPED)) {
    const script = `for f in ${top}/fish/vendor_completions.d/*; source $f; end; complete -C '${typed}'`;
    const offers = mustRun(["fish", "--no-config", "-c", script], { env: { HOME: top, PATH: `${top}/bin:/usr/bin` } });
    expect(offers.split(/[\t\n]/)[0]).toBe(expected.split(" ").at(-1));
  }
});
