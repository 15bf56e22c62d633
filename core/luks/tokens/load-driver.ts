// A kind of security device gets its code and its library only when a volume has such a token.

import type { DeviceKind, TokenDriver } from "./driver.ts";

const DRIVERS: Readonly<Record<DeviceKind, () => Promise<{ driver: TokenDriver }>>> = {
  tpm2: () => import("./tpm2.ts"),
  fido2: () => import("./fido2.ts"),
  pkcs11: () => import("./pkcs11.ts"),
};

export async function loadDriver(kind: DeviceKind): Promise<TokenDriver> {
  return (await DRIVERS[kind]()).driver;
}
