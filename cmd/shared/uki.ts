// Builds a UKI, for ukify and kernel-install.

import { type BuildOptions, buildImage } from "../../core/uki/build.ts";
import { type Recipe, signsForSecureBoot } from "../../core/uki/recipe.ts";
import { log } from "./output/log.ts";

export async function buildUki(recipe: Recipe, options: Pick<BuildOptions, "output" | "onPredictions">): Promise<void> {
  const common = { ...options, report: log };
  // node:crypto is slow to load.
  if (recipe.pcrSignings.length === 0 && !signsForSecureBoot(recipe)) return buildImage(recipe, common);
  const { withKeys } = await import("./prompt/private-key.ts");
  const credentials = ["sbsign.private-key-pin", "measure.private-key-pin"];
  return withKeys(credentials, (loader) => buildImage(recipe, { ...common, loader }));
}
