// A connection to a TPM through the Enhanced System API.

import { libc } from "../libc/errno.ts";
import { cString, nativeLibrary } from "../library.ts";
import { TPM2_RC_INITIALIZE, TPM2_SU_CLEAR } from "./abi.ts";
import { checkResponse, esys, FEATURE, tctildr } from "./library.ts";

const c = esys.functions({
  Esys_Initialize: { args: ["ptr", "u64", "ptr"], returns: "u32" },
  Esys_Finalize: { args: ["ptr"], returns: "void" },
  Esys_Startup: { args: ["u64", "u16"], returns: "u32" },
  Esys_FlushContext: { args: ["u64", "u32"], returns: "u32" },
});

const loader = tctildr.functions({
  Tss2_TctiLdr_Initialize_Ex: { args: ["ptr", "ptr", "ptr"], returns: "u32" },
  Tss2_TctiLdr_Finalize: { args: ["ptr"], returns: "void" },
});

const environment = libc.functions({ setenv: { args: ["ptr", "ptr", "i32"], returns: "i32" } });

/** How to reach a TPM: "device" and "/dev/tpmrm0", or "swtpm" and "path=SOCKET". */
export interface Transport {
  driver: string;
  settings: string;
}

/** A transient object or a session in the TPM. */
export interface TpmHandle extends Disposable {
  /** The ESYS_TR. */
  readonly handle: number;
}

export class TpmContext implements Disposable {
  readonly #tcti = new BigUint64Array(1);
  readonly #esys = new BigUint64Array(1);
  readonly #loaded = new Set<TpmHandle>();

  constructor({ driver, settings }: Transport) {
    const soname = `libtss2-tcti-${driver}.so.0`;
    // Throws the usual line about a missing library, where the loader would give only a code.
    nativeLibrary(soname, FEATURE).address("Tss2_Tcti_Info");
    // The libraries would print each error themselves, even an expected one. The user's own TSS2_LOG stays.
    environment.setenv(cString("TSS2_LOG"), cString("all+none"), 0);
    const action = `connect to the TPM at ${driver}:${settings}`;
    try {
      checkResponse(loader.Tss2_TctiLdr_Initialize_Ex(cString(soname), cString(settings), this.#tcti), action);
      checkResponse(c.Esys_Initialize(this.#esys, this.#tcti[0] as bigint, null), action);
      // Firmware has started a real TPM already, but nobody may have started a simulated one.
      const code = c.Esys_Startup(this.pointer, TPM2_SU_CLEAR);
      if (code !== TPM2_RC_INITIALIZE) checkResponse(code, action);
    } catch (error) {
      this[Symbol.dispose]();
      throw error;
    }
  }

  /** The ESYS_CONTEXT, for the other files of native/tss2, to pass as a "u64" argument. 0 once closed. */
  get pointer(): bigint {
    return this.#esys[0] as bigint;
  }

  /** Takes charge of a new object or session: it is flushed when disposed of, or else when the connection closes. */
  adopt(handle: number): TpmHandle {
    const owned = {
      handle,
      [Symbol.dispose]: () => {
        if (this.#loaded.delete(owned)) c.Esys_FlushContext(this.pointer, handle);
      },
    };
    this.#loaded.add(owned);
    return owned;
  }

  [Symbol.dispose](): void {
    for (const owned of this.#loaded) owned[Symbol.dispose]();
    if (this.#esys[0] !== 0n) c.Esys_Finalize(this.#esys);
    if (this.#tcti[0] !== 0n) loader.Tss2_TctiLdr_Finalize(this.#tcti);
  }
}
