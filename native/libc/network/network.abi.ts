import { struct } from "../../abi.ts";

export const headers = [
  "sys/socket.h",
  "linux/ethtool.h",
  "linux/if.h",
  "linux/netlink.h",
  "linux/rtnetlink.h",
  "linux/sockios.h",
];

export const AF_NETLINK = 16;
export const SOCK_RAW = 3;
export const SOL_SOCKET = 1;
export const SO_RCVBUF = 8;
export const SO_PASSCRED = 16;
export const SO_RCVBUFFORCE = 33;
export const SCM_CREDENTIALS = 2;
export const MSG_TRUNC = 0x20;
export const MSG_DONTWAIT = 0x40;
export const cmsghdr = struct("struct cmsghdr", 16, { cmsg_level: 8, cmsg_type: 12 });
export const iovec = struct("struct iovec", 16, { iov_base: 0, iov_len: 8 });
export const msghdr = struct("struct msghdr", 56, {
  msg_name: 0,
  msg_namelen: 8,
  msg_iov: 16,
  msg_iovlen: 24,
  msg_control: 32,
  msg_controllen: 40,
  msg_flags: 48,
});
export const ucred = struct("struct ucred", 12, { uid: 4 });

export const NETLINK_ROUTE = 0;
export const NETLINK_KOBJECT_UEVENT = 15;
export const NLM_F_REQUEST = 1;
export const NLMSG_ERROR = 2;
export const NLA_F_NESTED = 0x8000;
export const RTM_GETLINK = 18;
export const IFLA_LINKINFO = 18;
export const IFLA_INFO_KIND = 1;
export const IFLA_PERM_ADDRESS = 54;
export const sockaddrNetlink = struct("struct sockaddr_nl", 12, { nl_family: 0, nl_pid: 4, nl_groups: 8 });
export const nlmsghdr = struct("struct nlmsghdr", 16, { nlmsg_len: 0, nlmsg_type: 4, nlmsg_flags: 6 });
export const ifinfomsg = struct("struct ifinfomsg", 16, { ifi_index: 4 });
export const rtattr = struct("struct rtattr", 4, { rta_len: 0, rta_type: 2 });

export const IFNAMSIZ = 16;
export const SIOCETHTOOL = 0x8946;
export const ETHTOOL_GDRVINFO = 3;
export const ifreq = struct("struct ifreq", 40, { ifr_name: 0, ifr_data: 16 });
export const ethtoolDriverInfo = struct("struct ethtool_drvinfo", 196, { cmd: 0, driver: 4 });
