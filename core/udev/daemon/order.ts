// Which events may be handled now. One waits for the earlier ones of the same device, node or former path, of its
// parents and of its children. Each event names only the last such ones, so the work does not grow with the backlog.

export interface Identity {
  /** The device's path, and its former one if it has moved. */
  paths: readonly string[];
  /** Its ID in the database and its node. */
  names: readonly string[];
}

export interface Ticket<Payload> extends Identity {
  readonly payload: Payload;
  /** The paths above each of `paths`. */
  readonly parents: string[];
  waitsFor: number;
  followers: Ticket<Payload>[] | undefined;
  nextReady: Ticket<Payload> | undefined;
}

function parentsOf(path: string): string[] {
  const parents: string[] = [];
  for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) parents.push(path.slice(0, end));
  return parents;
}

export class EventOrder<Payload> {
  /** By path or name, the latest event that is not done. */
  readonly #latest = new Map<string, Ticket<Payload>>();
  /** By path, the unfinished events below it that came after its own latest. */
  readonly #below = new Map<string, Set<Ticket<Payload>>>();
  #firstReady: Ticket<Payload> | undefined;
  #lastReady: Ticket<Payload> | undefined;
  /** Events that were added and are not done. */
  size = 0;

  add(payload: Payload, { paths, names }: Identity): void {
    const ticket: Ticket<Payload> = {
      payload,
      paths,
      names,
      parents: [],
      waitsFor: 0,
      followers: undefined,
      nextReady: undefined,
    };
    for (const path of paths) {
      this.#below.get(path)?.forEach((child) => void this.#follow(ticket, child));
      this.#below.delete(path);
      const previous = this.#latest.get(path);
      for (const parent of parentsOf(path)) {
        ticket.parents.push(parent);
        this.#follow(ticket, this.#latest.get(parent));
        const below = this.#below.getOrInsertComputed(parent, () => new Set()).add(ticket);
        // Whoever waits for the new event waits for this one too.
        if (previous !== undefined && previous !== ticket) below.delete(previous);
      }
    }
    for (const key of paths.concat(names)) {
      this.#follow(ticket, this.#latest.get(key));
      this.#latest.set(key, ticket);
    }
    this.size++;
    if (ticket.waitsFor === 0) this.offer(ticket);
  }

  #follow(ticket: Ticket<Payload>, earlier: Ticket<Payload> | undefined): void {
    if (earlier === undefined || earlier === ticket || earlier.followers?.at(-1) === ticket) return;
    if (earlier.followers === undefined) earlier.followers = [ticket];
    else earlier.followers.push(ticket);
    ticket.waitsFor++;
  }

  /** Puts an event at the end of those that are ready; also one that was taken, and is to be tried again. */
  offer(ticket: Ticket<Payload>): void {
    if (this.#lastReady === undefined) this.#firstReady = ticket;
    else this.#lastReady.nextReady = ticket;
    this.#lastReady = ticket;
  }

  get hasReady(): boolean {
    return this.#firstReady !== undefined;
  }

  take(): Ticket<Payload> | undefined {
    const ticket = this.#firstReady;
    if (ticket === undefined) return undefined;
    this.#firstReady = ticket.nextReady;
    if (ticket.nextReady === undefined) this.#lastReady = undefined;
    ticket.nextReady = undefined;
    return ticket;
  }

  finish(ticket: Ticket<Payload>): void {
    this.size--;
    for (const key of ticket.paths.concat(ticket.names)) if (this.#latest.get(key) === ticket) this.#latest.delete(key);
    for (const parent of ticket.parents) {
      const below = this.#below.get(parent);
      if (below?.delete(ticket) && below.size === 0) this.#below.delete(parent);
    }
    for (const follower of ticket.followers ?? []) if (--follower.waitsFor === 0) this.offer(follower);
    ticket.followers = undefined;
  }
}
