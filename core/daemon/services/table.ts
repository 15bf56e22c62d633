// What `sdbox hooks` can write a service for: daemons, and tasks that run once in each boot.

interface Common {
  /** The tool's name, as `sdbox hooks` takes it. */
  tool: string;
  /** Of the service, and of its files. */
  name: string;
  description: string;
  /** The lines of depend(), and the runlevel that the service is meant for. */
  openrc: { depend: readonly string[]; runlevel: string };
  /** The fields of the LSB header that insserv and update-rc.d order the script by. */
  lsb: Readonly<Record<string, string>>;
}

/** Its commands are the words after "sdbox". */
interface Daemon extends Common {
  /** Lines of shell, with $sdbox. A failure does not stop the daemon. */
  beforeStart: readonly string[];
  /** Runs the daemon in the foreground. */
  start: string;
  /** Succeeds once the daemon serves. */
  probe: string;
  /** Run once after that; a failure does not stop the daemon. */
  afterStart: readonly string[];
}

interface Task extends Common {
  /** A line of shell, with $sdbox. */
  task: string;
}

export type Service = Daemon | Task;

export const SERVICES: readonly Service[] = [
  {
    tool: "systemd-journald",
    name: "sdbox-journald",
    description: "the journal",
    beforeStart: [],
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
      // $syslog stands for a list of daemons that lacks this one, so only an earlier runlevel puts it before its clients.
      "Should-Start": "mountall-bootclean",
      "X-Stop-After": "sendsigs",
      "Default-Start": "S",
      "Default-Stop": "0 6",
    },
  },
  {
    tool: "systemd-udevd",
    name: "sdbox-udevd",
    description: "the device manager",
    beforeStart: [
      // Opening such a node, /dev/fuse for one, is what loads its module.
      'kmod static-nodes --format=tmpfiles 2>/dev/null | "$sdbox" systemd-tmpfiles --create --boot --prefix=/dev -',
      // The initrd had other rules.
      '"$sdbox" udevadm info --cleanup-db',
    ],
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
      "X-Stop-After": "sendsigs",
      "Default-Start": "S",
      "Default-Stop": "0 6",
    },
  },
  {
    tool: "systemd-tmpfiles",
    name: "sdbox-tmpfiles",
    description: "the set-up of the files in tmpfiles.d",
    task: '"$sdbox" systemd-tmpfiles --create --remove --boot',
    openrc: { depend: ["need localmount", "after bootmisc"], runlevel: "boot" },
    lsb: {
      "Required-Start": "$local_fs",
      "Required-Stop": "",
      "Should-Start": "mountall-bootclean",
      "Default-Start": "S",
      "Default-Stop": "",
    },
  },
  {
    tool: "systemd-bless-boot",
    name: "sdbox-bless-boot",
    description: "the marking of this boot as good",
    task: '[ ! -d /sys/firmware/efi ] || [ "$("$sdbox" systemd-bless-boot status)" != indeterminate ] || "$sdbox" systemd-bless-boot good',
    openrc: { depend: ["need localmount", "after *"], runlevel: "default" },
    lsb: { "Required-Start": "$all", "Required-Stop": "", "Default-Start": "2 3 4 5", "Default-Stop": "" },
  },
];
