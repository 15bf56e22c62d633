// The daemons that `sdbox hooks` can write a service for. Commands are the words after "sdbox".

export interface Service {
  /** The tool's name, as `sdbox hooks` takes it. */
  tool: string;
  /** Of the service, and of its files. */
  name: string;
  description: string;
  /** Runs the daemon in the foreground. */
  start: string;
  /** Succeeds once the daemon serves. */
  probe: string;
  /** Run once after that; a failure does not stop the daemon. */
  afterStart: readonly string[];
  /** The lines of depend(), and the runlevel that the service is meant for. */
  openrc: { depend: readonly string[]; runlevel: string };
  /** The fields of the LSB header that insserv and update-rc.d order the script by. */
  lsb: Readonly<Record<string, string>>;
}

export const SERVICES: readonly Service[] = [
  {
    tool: "systemd-journald",
    name: "sdbox-journald",
    description: "the journal",
    start: "systemd-journald --flush",
    probe: "journalctl --sync",
    afterStart: [],
    openrc: {
      depend: ["need localmount", "after clock hostname bootmisc machine-id", "provide logger"],
      runlevel: "boot",
    },
    lsb: {
      "Required-Start": "$local_fs",
      "Required-Stop": "$local_fs",
      "X-Start-Before": "$syslog",
      "Default-Start": "2 3 4 5",
      "Default-Stop": "0 1 6",
    },
  },
  {
    tool: "systemd-udevd",
    name: "sdbox-udevd",
    description: "the device manager",
    start: "systemd-udevd",
    probe: "udevadm control --ping",
    afterStart: [
      "udevadm trigger --type=all --action=add --prioritized-subsystem=module,block,tpmrm,net,tty,input",
      "udevadm settle",
    ],
    openrc: { depend: ["need sysfs dev-mount", "before checkfs fsck", "provide dev"], runlevel: "sysinit" },
    lsb: {
      "Required-Start": "mountkernfs",
      "Required-Stop": "",
      "X-Start-Before": "mountdevsubfs checkroot",
      "Default-Start": "S",
      "Default-Stop": "0 6",
    },
  },
];
