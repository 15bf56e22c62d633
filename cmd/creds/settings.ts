import type { KeyChoice } from "../../core/credentials/encrypt.ts";
import type { ListingSettings } from "../shared/output/listing.ts";

export const TRANSCODINGS = ["base64", "unbase64", "hex", "unhex"] as const;

export interface Settings extends ListingSettings {
  system?: boolean;
  transcode?: (typeof TRANSCODINGS)[number] | undefined;
  /** Undefined adds one on a terminal only. */
  newline?: boolean | undefined;
  pretty?: boolean;
  quiet?: boolean;
  /** "" is no name at all; undefined takes it from the path. */
  name?: string;
  timestamp?: bigint;
  notAfter?: bigint;
  keys: KeyChoice;
  uid?: number | undefined;
  nullKey?: "allow" | "refuse";
  device: string | undefined;
  pcrs?: number[];
  publicKey?: string | undefined;
  publicKeyPcrs?: number[];
  signature?: string | undefined;
}
