// The heart of udevd: takes events in, starts those that are ready, and keeps /run/udev/queue while there are any.

import { Failure } from "../../../native/failure.ts";
import { ETIMEDOUT, O_CREAT, O_WRONLY } from "../../../native/libc/abi.ts";
import { open } from "../../../native/libc/mod.ts";
import type { EventLoop, Timer } from "../../daemon/loop.ts";
import type { EventMonitor } from "../../device/events.ts";
import type { RuleEvent } from "../engine/event.ts";
import { QUEUE_FILE } from "../queue.ts";
import { removeFile } from "../state/files.ts";
import { repairDatabase } from "../state/repair.ts";
import { Watches } from "../state/watches.ts";
import { Children, type TimeLimit } from "./children.ts";
import { type Coroutine, launch } from "./coroutine.ts";
import { Errands, JobFailure, type Staff } from "./errands.ts";
import { failureProperties } from "./failures.ts";
import { handleEvent } from "./handling.ts";
import { type Arrival, Intake } from "./intake.ts";
import { countWork, giveMemoryBack } from "./memory.ts";
import { EventOrder, type Ticket } from "./order.ts";
import { RulesSource } from "./rules-source.ts";
import { type Settings, suitableChildrenMax } from "./settings.ts";
import { WorkerLost, Workers } from "./workers.ts";

export interface Log {
  /** `threshold` stands in for the daemon's level. */
  write(level: "debug" | "info" | "warning", message: string, threshold?: number): void;
  isDebugging(): boolean;
}

/** Events that are started between two looks at the workers and all else. */
const BATCH = 16;
/** The files are looked at before the first event after a rest, and now and then while events keep coming. */
const RECHECK_MS = { afterRest: 100, atWork: 3000 };
const TIDY_AFTER_MS = 2000;
const LOCK = { retryMs: 100, patienceMs: 180_000 };

const textOf = (error: unknown): string =>
  error instanceof Failure || error instanceof WorkerLost ? error.message : `Internal error: ${error}`;

export class Manager {
  readonly #loop: EventLoop;
  readonly #monitor: EventMonitor;
  readonly #log: Log;
  readonly #intake: Intake;
  readonly #order = new EventOrder<Arrival>();
  readonly #watches = new Watches();
  readonly #source: RulesSource;
  readonly #staff: Staff;
  readonly #usualChildrenMax = suitableChildrenMax();
  /** The devices whose new probe is being asked for, and whether they were written to again meanwhile. */
  readonly #reprobes = new Map<string, boolean>();
  readonly settings: Settings;
  /** From `udevadm control --property`. */
  readonly fallbacks = new Map<string, string>();
  isPaused = false;
  #running = 0;
  #hasQueueFile = false;
  #isEnding = false;
  #tidying: Timer | undefined;

  constructor(loop: EventLoop, options: { settings: Settings; monitor: EventMonitor; log: Log }) {
    this.#loop = loop;
    ({ settings: this.settings, monitor: this.#monitor, log: this.#log } = options);
    const children = new Children(loop);
    const told = new Set<string>();
    const warnOnce = (message: string) => void (told.has(message) || (told.add(message) && this.#warn(message)));
    this.#staff = { children, workers: new Workers(loop, children), warnOnce };
    this.#intake = new Intake(this.#monitor, { onNews: () => this.#markBusy(), warn: this.#warn });
    this.#source = new RulesSource(this.settings.names, this.#warn);
  }

  readonly #warn = (message: string): void => this.#log.write("warning", message);

  /** The daemon outlives any fault that is not its own. */
  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#warn(textOf(error));
    }
  }

  /** `missedEvents` is false if a supervisor has kept the kernel's socket open since the last daemon. */
  start({ missedEvents }: { missedEvents: boolean }): void {
    this.#staff.workers.warmUp();
    removeFile(QUEUE_FILE);
    this.#source.load();
    if (this.#source.rules.files.length === 0)
      this.#warn("There are no rules; 'sdbox hooks udev-rules' installs a set");
    this.#source.setUpStaticNodes();
    if (missedEvents) this.#guarded(repairDatabase);
    this.#guarded(() => this.#watches.restore());
    this.#loop.watch(this.#monitor.file, () => {
      this.#intake.hasNews = true;
    });
    this.#loop.watch(this.#watches.file, () => this.#noticeWrites());
    this.#loop.afterEachTurn(() => this.#advance());
  }

  reload(): void {
    this.#log.write("debug", "Reading the rules");
    this.#guarded(() => this.#source.load());
    this.#staff.workers.replaceAll();
  }

  /** After this, /run/udev/queue exists unless all that has happened so far is dealt with. */
  catchUp(): void {
    this.#noticeWrites();
    this.#intake.read(1);
  }

  /** The loop stops once the events that have begun are over. Those that have not are dropped. */
  end(): void {
    this.#isEnding = true;
  }

  #markBusy(): void {
    if (this.#hasQueueFile) return;
    this.#hasQueueFile = true;
    this.#guarded(() => open(QUEUE_FILE, O_WRONLY | O_CREAT, { mode: 0o644 }).close());
    if (this.#source.hasChanged(RECHECK_MS.afterRest)) this.reload();
  }

  #limit(): TimeLimit {
    const { eventTimeoutMs: timeoutMs, timeoutSignal: signal } = this.settings;
    return { deadline: performance.now() + timeoutMs, timeoutMs, signal };
  }

  #noticeWrites(): void {
    for (const id of this.#watches.takeWritten()) {
      this.#markBusy();
      const isUnderWay = this.#reprobes.has(id);
      this.#reprobes.set(id, true);
      if (!isUnderWay) launch(this.#reprobe(id));
    }
  }

  *#reprobe(id: string): Coroutine {
    try {
      while (this.#reprobes.get(id)) {
        this.#reprobes.set(id, false);
        const job = { name: "reprobe", input: id, what: `a new probe of ${id}`, limit: this.#limit() } as const;
        const { failure } = (yield* this.#staff.workers.run(job)).reply;
        if (failure !== undefined) this.#warn(failure.message);
      }
    } catch (error) {
      this.#warn(textOf(error));
    }
    this.#reprobes.delete(id);
  }

  #hasRoom(): boolean {
    return this.#running < (this.settings.childrenMax || this.#usualChildrenMax) && !this.isPaused && !this.#isEnding;
  }

  #advance(): void {
    const order = this.#order;
    this.#intake.keepUp({ isTaking: this.#hasRoom() });
    if (this.#hasQueueFile && this.#hasWork() && this.#source.hasChanged(RECHECK_MS.atWork)) this.reload();
    for (let count = 0; count < BATCH && this.#hasWork(); count++) {
      const arrival = order.hasReady ? undefined : this.#intake.take();
      if (arrival !== undefined) order.add(arrival);
      const ticket = order.take();
      if (ticket !== undefined) launch(this.#handle(ticket));
    }
    if (this.#isEnding && this.#running === 0) this.#stop();
    else if (this.#hasQueueFile && this.#isIdle()) this.#rest();
    this.#staff.workers.dispatch();
    // Keeps the loop from sleeping.
    if (this.#hasWork()) this.#loop.after(0, () => {});
  }

  #hasWork(): boolean {
    return (this.#order.hasReady || !this.#intake.isEmpty) && this.#hasRoom();
  }

  #isIdle(): boolean {
    return this.#intake.isEmpty && this.#order.size === 0 && this.#reprobes.size === 0;
  }

  #rest(): void {
    this.catchUp();
    if (this.#isIdle() && this.#intake.hasLostEvents) this.#guarded(() => this.#recover());
    if (!this.#isIdle()) return;
    this.#hasQueueFile = false;
    this.#tidying?.cancel();
    this.#tidying = this.#loop.after(TIDY_AFTER_MS, giveMemoryBack);
    this.#guarded(() => removeFile(QUEUE_FILE));
  }

  #recover(): void {
    this.#intake.hasLostEvents = false;
    for (const id of repairDatabase()) this.#watches.end(id);
    this.#intake.replaceLostEvents();
  }

  #stop(): void {
    removeFile(QUEUE_FILE);
    this.#loop.stop();
  }

  *#handle(ticket: Ticket<Arrival>): Coroutine {
    const { properties, receivedAt } = ticket.payload;
    let event: RuleEvent | undefined;
    const report = (level: "debug" | "warning", message: string): void => {
      const name = properties.get("DEVPATH")?.replace(/.*\//, "");
      this.#log.write(level, `${name}: ${message}`, event?.logLevel);
    };
    const action = properties.get("ACTION") ?? "";
    const options = { action, report, receivedAt, isTraced: this.#log.isDebugging(), fallbacks: this.fallbacks };
    this.#running++;
    try {
      const errands = new Errands(properties, { staff: this.#staff, limit: this.#limit(), options });
      event = errands.event;
      if (event.isTraced) event.note(`Handling '${action}', number ${properties.get("SEQNUM")}`);
      const surroundings = {
        loop: this.#loop,
        rules: this.#source.rules,
        watches: this.#watches,
        settings: this.settings,
      };
      if (yield* handleEvent(errands, surroundings)) this.#conclude(ticket, event.properties());
      else this.#retry(ticket, event);
    } catch (error) {
      report("warning", `${textOf(error)}; the '${action}' event is given up`);
      this.#conclude(ticket, new Map([...(event?.properties() ?? properties), ...failureProperties(error)]));
    }
    this.#running--;
  }

  /** It keeps its place among the events of its disk, but gives up that among the running ones. */
  #retry(ticket: Ticket<Arrival>, event: RuleEvent): void {
    if (ticket.payload.lockedSince === undefined) event.note("Another program has locked the disk; waiting for it");
    ticket.payload.lockedSince ??= performance.now();
    if (performance.now() - ticket.payload.lockedSince > LOCK.patienceMs) {
      throw new JobFailure("Another program has had the disk locked for 3min", ETIMEDOUT);
    }
    this.#loop.after(LOCK.retryMs, () => this.#order.offer(ticket));
  }

  #conclude(ticket: Ticket<Arrival>, properties: ReadonlyMap<string, string>): void {
    this.#guarded(() => this.#monitor.broadcast(properties));
    this.#order.finish(ticket);
    countWork();
  }
}
