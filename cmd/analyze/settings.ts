import type { ImageSettings } from "../shared/options/image.ts";
import type { ListingSettings } from "../shared/output/listing.ts";

export interface Settings extends ListingSettings, ImageSettings {
  quiet?: boolean;
  mask?: boolean;
  forUser?: boolean;
  unit?: string;
  instance?: string;
}
