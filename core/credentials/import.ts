// What systemd does with credentials when it starts as process 1.

import { Failure, orFailure } from "../../native/failure.ts";
import { EBUSY, ENOENT, ENOTEMPTY } from "../../native/libc/abi.ts";
import { ignoring, removeDirectory } from "../../native/libc/mod.ts";
import { isInContainer } from "../system/container.ts";
import { isCredentialName, SYSTEM_DIRECTORY } from "../system/credentials.ts";
import { isInInitrd } from "../system/kernel-cmdline.ts";
import { formatBytes } from "../text/size.ts";
import { LARGEST_CREDENTIAL } from "./format.ts";
import {
  fromCommandLine,
  fromFwCfg,
  fromInitrd,
  fromSmbios,
  fromStub,
  INITRD_DIRECTORY,
  type Offer,
} from "./sources.ts";
import { ENCRYPTED_DIRECTORY } from "./store.ts";
import { Vault } from "./vault.ts";

export interface Outcome {
  name: string;
  origin: string;
  directory: string;
  /** "shadowed" if one of that name was there first. */
  result: "imported" | "shadowed" | Failure;
}

function fill(directory: string, sources: readonly (() => Offer[])[]): Outcome[] {
  using vault = new Vault(directory);
  let total = 0;
  const take = ({ name, read, onTaken }: Offer): "imported" | "shadowed" => {
    if (!isCredentialName(name)) throw new Failure("expected a name of printable ASCII, without a colon or a slash");
    if (vault.has(name)) return "shadowed";
    const contents = read();
    if (total + contents.length > LARGEST_CREDENTIAL) {
      throw new Failure(`with it, the credentials would exceed the limit, ${formatBytes(LARGEST_CREDENTIAL)}`);
    }
    vault.add(name, contents);
    total += contents.length;
    onTaken?.();
    return "imported";
  };
  return sources.flatMap((source): Outcome[] => {
    const offers = orFailure(source);
    if (offers instanceof Failure) return [{ name: "*", origin: "the firmware", directory, result: offers }];
    return offers.map((offer) => ({
      name: offer.name,
      origin: offer.origin,
      directory,
      result: orFailure(() => take(offer)),
    }));
  });
}

/** Of equal names the first counts, so importing again changes nothing. */
export function importCredentials(): Outcome[] {
  // A container would see those of its host.
  const firmware = isInContainer() ? [] : [fromFwCfg, fromSmbios];
  const handedOver = isInInitrd() ? [] : [fromInitrd];
  const outcomes = fill(SYSTEM_DIRECTORY, [...firmware, fromCommandLine, ...handedOver]);
  if (handedOver.length > 0) ignoring([ENOENT, ENOTEMPTY, EBUSY], () => removeDirectory(INITRD_DIRECTORY));
  return [...outcomes, ...fill(ENCRYPTED_DIRECTORY, [fromStub])];
}
