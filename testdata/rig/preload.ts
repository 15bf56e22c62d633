import { afterAll } from "bun:test";
import fc from "fast-check";
import { SEED } from "./random.ts";
import { removeScratch } from "./scratch.ts";

fc.configureGlobal({ seed: SEED });
afterAll(removeScratch);
