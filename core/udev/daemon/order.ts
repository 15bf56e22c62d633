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
  waitsFor: number;
  followers: Ticket<Payload>[] | undefined;
  nextReady: Ticket<Payload> | undefined;
}

function forEachParent(path: string, visit: (parent: string) => void): void {
  for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) visit(path.slice(0, end));
}

export class EventOrder<Payload extends Identity> {
  /** By path or name, the latest event that is not done. */
  readonly #latest = new Map<string, Ticket<Payload>>();
  /** By path, the unfinished events below it that came after its own latest. */
  readonly #below = new Map<string, Set<Ticket<Payload>>>();
  /** It enters those two only when another comes. Most events are done by then. */
  #newest: Ticket<Payload> | undefined;
  #firstReady: Ticket<Payload> | undefined;
  #lastReady: Ticket<Payload> | undefined;
  /** Events that were added and are not done. */
  size = 0;

  add(payload: Payload): void {
    const { paths, names } = payload;
    const ticket: Ticket<Payload> = { payload, paths, names, waitsFor: 0, followers: undefined, nextReady: undefined };
    if (this.#newest !== undefined) this.#enter(this.#newest);
    this.#newest = ticket;
    if (this.size++ > 0) this.#queueBehindOthers(ticket);
    if (ticket.waitsFor === 0) this.offer(ticket);
  }

  #queueBehindOthers(ticket: Ticket<Payload>): void {
    const followLatest = (key: string): void => this.#follow(ticket, this.#latest.get(key));
    ticket.paths.forEach((path) => {
      this.#below.get(path)?.forEach((child) => void this.#follow(ticket, child));
      forEachParent(path, followLatest);
      followLatest(path);
    });
    ticket.names.forEach(followLatest);
  }

  #enter(ticket: Ticket<Payload>): void {
    for (const path of ticket.paths) {
      this.#below.delete(path);
      const previous = this.#latest.get(path);
      forEachParent(path, (parent) => {
        const below = this.#below.getOrInsertComputed(parent, () => new Set()).add(ticket);
        // Whoever waits for the new event waits for this one too.
        if (previous !== undefined) below.delete(previous);
      });
    }
    for (const key of ticket.paths.concat(ticket.names)) this.#latest.set(key, ticket);
  }

  #leave(ticket: Ticket<Payload>): void {
    for (const key of ticket.paths.concat(ticket.names)) if (this.#latest.get(key) === ticket) this.#latest.delete(key);
    for (const path of ticket.paths) {
      forEachParent(path, (parent) => {
        const below = this.#below.get(parent);
        if (below?.delete(ticket) && below.size === 0) this.#below.delete(parent);
      });
    }
  }

  #follow(ticket: Ticket<Payload>, earlier: Ticket<Payload> | undefined): void {
    if (earlier === undefined || earlier.followers?.at(-1) === ticket) return;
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
    if (ticket === this.#newest) this.#newest = undefined;
    else this.#leave(ticket);
    ticket.followers?.forEach((follower) => void (--follower.waitsFor === 0 && this.offer(follower)));
    ticket.followers = undefined;
  }
}
