// Finds a password that works: in the environment, among the credentials, in the cache, and at last by asking.

import { ENOENT, O_RDONLY } from "../../native/libc/abi.ts";
import { ignoring, open } from "../../native/libc/mod.ts";
import { secretScope, takeSecretVariable } from "../../native/libc/secrets/secrets.ts";
import { credentialPath } from "../system/credentials.ts";
import { MILLISECOND } from "../time/span.ts";
import { cachedPasswords, cachePassword } from "./cache.ts";
import { type Dialogue, type Echo, NoAnswer } from "./question.ts";
import { readSecret, splitSecrets } from "./secret-text.ts";

const VARIABLES = ["PASSWORD", "NEWPASSWORD", "PIN", "NEWPIN"] as const;
const MOST_MISMATCHES = 5;

export type SecretVariables = ReadonlyMap<(typeof VARIABLES)[number], Buffer | undefined>;

/** Takes the variables that hold secrets out of the environment, so that no child inherits them. */
export function takeSecretVariables(): SecretVariables {
  return new Map(VARIABLES.map((name) => [name, takeSecretVariable(name)]));
}

export interface PasswordPolicy {
  /** Nobody is asked, and the cache is left alone. */
  headless: boolean;
  echo: Echo;
  cache: "yes" | "no" | "read-only";
  /** How often the user is asked for one password; 0 is without limit. */
  tries: number;
  /** For all the questions together, in microseconds; 0 is without limit. */
  timeout: number;
}

export interface PasswordRequest {
  /** Completes "Please enter ...". */
  subject: string;
  id?: string;
  variable?: (typeof VARIABLES)[number];
  credentials: readonly string[];
  /** Keys of the cache. A typed password that works is added to each. */
  caches?: readonly string[];
  /** False while a wrong guess from the cache would use up a device's last attempt. */
  mayGuess?(): boolean;
  /** A typed password must be typed twice. */
  confirm?: boolean;
}

function credentialPasswords(name: string): Buffer[] {
  const path = credentialPath(name);
  using file = path === undefined ? undefined : ignoring([ENOENT], () => open(path, O_RDONLY));
  if (file === undefined) return [];
  const list = readSecret(file);
  return list.length === 0 ? [list] : splitSecrets(list);
}

export class Passwords {
  #deadline: number | undefined;

  constructor(
    readonly dialogue: Dialogue,
    readonly variables: SecretVariables,
    readonly policy: PasswordPolicy,
  ) {}

  /** What `attempt` returns for the first password that it takes; undefined if it takes none. */
  find<T>(request: PasswordRequest, attempt: (password: Buffer) => T | undefined): T | undefined {
    const tried: Buffer[] = [];
    for (const { password, origin } of this.#candidates(request, tried)) {
      tried.push(password);
      const result = attempt(password);
      if (result === undefined) {
        if (origin !== "cache")
          this.dialogue.warn(`Wrong ${request.subject}${origin === "user" ? "" : ` in ${origin}`}`);
        continue;
      }
      if (origin === "user" && this.policy.cache === "yes") {
        for (const cache of request.caches ?? []) cachePassword(cache, password);
      }
      return result;
    }
    return undefined;
  }

  /** A password that is to be set, or that nothing can check. */
  get(request: PasswordRequest): Buffer {
    const password = this.find(request, (candidate) => candidate);
    if (password === undefined) throw new NoAnswer(`the ${request.subject} was not given`);
    return password;
  }

  *#candidates(request: PasswordRequest, tried: readonly Buffer[]): Generator<{ password: Buffer; origin: string }> {
    const { headless, cache, tries } = this.policy;
    const variable = request.variable && this.variables.get(request.variable);
    if (variable !== undefined) yield { password: variable, origin: `$${request.variable}` };
    for (const name of request.credentials) {
      for (const password of credentialPasswords(name)) yield { password, origin: `the credential ${name}` };
    }
    if (headless) return;

    const caches = cache === "no" || request.confirm ? [] : (request.caches ?? []);
    const nextGuess = (): Buffer | undefined => {
      const guess = caches.flatMap(cachedPasswords).find((cached) => !tried.some((other) => other.equals(cached)));
      return guess !== undefined && (request.mayGuess?.() ?? true) ? guess : undefined;
    };
    for (let asked = 0; tries === 0 || asked < tries; ) {
      for (let password = nextGuess(); password !== undefined; password = nextGuess())
        yield { password, origin: "cache" };
      // Another volume's question may be answered, and fill the cache, while this one waits.
      const isObsolete = (): boolean => {
        using _ = secretScope();
        return nextGuess() !== undefined;
      };
      const answers = this.#ask(request, { acceptsCached: asked === 0 && caches.length > 0, isObsolete });
      if (answers.length > 0) asked++;
      for (const password of answers) yield { password, origin: "user" };
    }
  }

  #ask(request: PasswordRequest, caching: { acceptsCached: boolean; isObsolete(): boolean }): Buffer[] {
    const { echo, timeout } = this.policy;
    this.#deadline ??= timeout === 0 ? Number.POSITIVE_INFINITY : performance.now() + timeout / MILLISECOND;
    const question = { id: request.id, echo, deadline: this.#deadline, ...caching };
    for (let round = 0; round < MOST_MISMATCHES; round++) {
      const answers = this.dialogue.ask({ ...question, message: `Please enter ${request.subject}:` });
      if (!request.confirm) return answers;
      const [again] = this.dialogue.ask({ ...question, message: `Please enter ${request.subject} (again):` });
      if (again !== undefined && answers[0]?.equals(again)) return [again];
      this.dialogue.warn("The two entries differ");
    }
    throw new NoAnswer(`the two entries differed ${MOST_MISMATCHES} times`);
  }
}
