import { struct } from "../../abi.ts";

export const headers = ["sys/socket.h", "linux/ethtool.h", "linux/if_ether.h", "linux/rtnetlink.h"];

export const NLM_F_ACK = 4;
export const NLM_F_APPEND = 0x800;
export const RTM_SETLINK = 19;
export const RTM_NEWLINKPROP = 108;
export const RTM_DELLINKPROP = 109;
export const IFLA_ADDRESS = 1;
export const IFLA_IFNAME = 3;
export const IFLA_MTU = 4;
export const IFLA_TXQLEN = 13;
export const IFLA_IFALIAS = 20;
export const IFLA_VFINFO_LIST = 22;
export const IFLA_NUM_TX_QUEUES = 31;
export const IFLA_NUM_RX_QUEUES = 32;
export const IFLA_GSO_MAX_SEGS = 40;
export const IFLA_GSO_MAX_SIZE = 41;
export const IFLA_PROP_LIST = 52;
export const IFLA_ALT_IFNAME = 53;

export const IFLA_VF_INFO = 1;
export const IFLA_VF_MAC = 1;
export const IFLA_VF_SPOOFCHK = 4;
export const IFLA_VF_LINK_STATE = 5;
export const IFLA_VF_RSS_QUERY_EN = 7;
export const IFLA_VF_TRUST = 9;
export const IFLA_VF_VLAN_LIST = 12;
export const IFLA_VF_VLAN_INFO = 1;
export const IFLA_VF_LINK_STATE_AUTO = 0;
export const IFLA_VF_LINK_STATE_ENABLE = 1;
export const IFLA_VF_LINK_STATE_DISABLE = 2;
export const ETH_P_8021Q = 0x8100;
export const ETH_P_8021AD = 0x88a8;
export const vfAddress = struct("struct ifla_vf_mac", 36, { vf: 0, mac: 4 });
/** The other switches of a function have the same layout. */
export const vfSwitch = struct("struct ifla_vf_trust", 8, { vf: 0, setting: 4 });
export const vfVlan = struct("struct ifla_vf_vlan_info", 16, { vf: 0, vlan: 4, qos: 8, vlan_proto: 12 });

export const ETHTOOL_GWOL = 0x05;
export const ETHTOOL_SWOL = 0x06;
export const ETHTOOL_GCOALESCE = 0x0e;
export const ETHTOOL_SCOALESCE = 0x0f;
export const ETHTOOL_GRINGPARAM = 0x10;
export const ETHTOOL_SRINGPARAM = 0x11;
export const ETHTOOL_GPAUSEPARAM = 0x12;
export const ETHTOOL_SPAUSEPARAM = 0x13;
export const ETHTOOL_GSTRINGS = 0x1b;
export const ETHTOOL_GSSET_INFO = 0x37;
export const ETHTOOL_SFEATURES = 0x3b;
export const ETHTOOL_GCHANNELS = 0x3c;
export const ETHTOOL_SCHANNELS = 0x3d;
export const ETHTOOL_GLINKSETTINGS = 0x4c;
export const ETHTOOL_SLINKSETTINGS = 0x4d;
export const ETH_SS_FEATURES = 4;
export const ETH_GSTRING_LEN = 32;

export const WAKE_PHY = 1;
export const WAKE_UCAST = 2;
export const WAKE_MCAST = 4;
export const WAKE_BCAST = 8;
export const WAKE_ARP = 16;
export const WAKE_MAGIC = 32;
export const WAKE_MAGICSECURE = 64;
export const DUPLEX_HALF = 0;
export const DUPLEX_FULL = 1;
export const PORT_TP = 0;
export const PORT_AUI = 1;
export const PORT_MII = 2;
export const PORT_FIBRE = 3;
export const PORT_BNC = 4;
export const ETH_TP_MDI = 1;
export const ETH_TP_MDI_X = 2;
export const ETH_TP_MDI_AUTO = 3;

export const wakeInfo = struct("struct ethtool_wolinfo", 20, { supported: 4, wolopts: 8, sopass: 12 });
export const stringSetInfo = struct("struct ethtool_sset_info", 16, { sset_mask: 8, data: 16 });
export const strings = struct("struct ethtool_gstrings", 12, { string_set: 4, len: 8, data: 12 });
export const featureChange = struct("struct ethtool_sfeatures", 8, { size: 4, features: 8 });
export const featureBlock = struct("struct ethtool_set_features_block", 8, { valid: 0, requested: 4 });
export const linkSettings = struct("struct ethtool_link_settings", 48, {
  speed: 4,
  duplex: 8,
  port: 9,
  autoneg: 11,
  eth_tp_mdix_ctrl: 14,
  link_mode_masks_nwords: 15,
  link_mode_masks: 48,
});
export const pause = struct("struct ethtool_pauseparam", 16, { autoneg: 4, rx_pause: 8, tx_pause: 12 });
export const rings = struct("struct ethtool_ringparam", 36, {
  rx_max_pending: 4,
  rx_mini_max_pending: 8,
  rx_jumbo_max_pending: 12,
  tx_max_pending: 16,
  rx_pending: 20,
  rx_mini_pending: 24,
  rx_jumbo_pending: 28,
  tx_pending: 32,
});
export const channels = struct("struct ethtool_channels", 36, {
  max_rx: 4,
  max_tx: 8,
  max_other: 12,
  max_combined: 16,
  rx_count: 20,
  tx_count: 24,
  other_count: 28,
  combined_count: 32,
});
export const coalescing = struct("struct ethtool_coalesce", 92, {
  rx_coalesce_usecs: 4,
  rx_max_coalesced_frames: 8,
  rx_coalesce_usecs_irq: 12,
  rx_max_coalesced_frames_irq: 16,
  tx_coalesce_usecs: 20,
  tx_max_coalesced_frames: 24,
  tx_coalesce_usecs_irq: 28,
  tx_max_coalesced_frames_irq: 32,
  stats_block_coalesce_usecs: 36,
  use_adaptive_rx_coalesce: 40,
  use_adaptive_tx_coalesce: 44,
  pkt_rate_low: 48,
  rx_coalesce_usecs_low: 52,
  rx_max_coalesced_frames_low: 56,
  tx_coalesce_usecs_low: 60,
  tx_max_coalesced_frames_low: 64,
  pkt_rate_high: 68,
  rx_coalesce_usecs_high: 72,
  rx_max_coalesced_frames_high: 76,
  tx_coalesce_usecs_high: 80,
  tx_max_coalesced_frames_high: 84,
  rate_sample_interval: 88,
});
