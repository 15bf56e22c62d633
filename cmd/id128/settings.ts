import type { ListingSettings } from "../shared/output/listing.ts";

export interface Settings extends ListingSettings {
  form: "plain" | "uuid" | "code";
  valueOnly?: boolean;
  application?: string;
}
