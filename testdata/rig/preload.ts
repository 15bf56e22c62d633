import { afterAll, setDefaultTimeout } from "bun:test";
import fc from "fast-check";
import { SEED } from "./random.ts";
import { removeScratch } from "./scratch.ts";

// A timeout is there to end a hang, never to judge speed.
setDefaultTimeout(10 * 60 * 1000);
fc.configureGlobal({ seed: SEED });
afterAll(removeScratch);
