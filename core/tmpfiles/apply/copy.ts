// The copy that a C line makes. It adds what is missing and never overwrites.

import * as abi from "../../../native/libc/abi.ts";
import * as libc from "../../../native/libc/mod.ts";
import { makeHardLink, setTimes } from "../../../native/libc/nodes.ts";
import { changeMode, changeOwner } from "../../../native/libc/permissions.ts";
import { copyUserXattrs, createLike, identityOf } from "../../fs/copy.ts";
import type { Step } from "../../fs/resolve.ts";
import { checkDepth, type Entry, findEntry, namesIn, type Place } from "../paths/locate.ts";
import type { Task } from "../task.ts";

class TreeCopy implements Disposable {
  /** The copies of files that have further names, kept open to link to. */
  readonly #linked = new Map<string, libc.Descriptor>();
  /** The directory being filled, which may lie inside the source. */
  #destination: string | undefined;

  constructor(readonly task: Task) {}

  #fill(source: Step, target: Step, depth: number): void {
    checkDepth(depth, this.task.rule.argument.text ?? "");
    this.#destination ??= identityOf(target.status);
    for (const name of namesIn(source)) {
      this.task.attempt(() => {
        using child = findEntry({ parent: source, name });
        if (child === undefined || identityOf(child.status) === this.#destination) return;
        this.copy(child, { parent: target, name }, depth + 1);
      });
    }
  }

  #merge(source: Step, existing: Entry, depth: number): void {
    if (source.status.type !== "directory" || existing.status.type !== "directory") return;
    if (this.task.rule.modifiers.includes("+") || namesIn(existing).length === 0) this.#fill(source, existing, depth);
  }

  copy(source: Step, place: Place, depth = 0): void {
    const { task } = this;
    const { status } = source;
    using existing = findEntry(place);
    if (existing !== undefined) return void this.#merge(source, existing, depth);
    if (!task.mayChange(`copy ${source.file.path} to ${libc.displayPath(place.name, place.parent.file)}`)) return;
    const twin = this.#linked.get(identityOf(status));
    if (twin !== undefined) return void makeHardLink(twin, { name: place.name, at: place.parent.file });

    using file = createLike(source, { at: place.parent.file, name: place.name });
    if (status.type === "directory") this.#fill(source, { file, status: libc.fstat(file) }, depth);
    else if (status.links > 1) this.#linked.set(identityOf(status), libc.reopen(file, abi.O_PATH));
    if (status.type === "directory" || status.type === "file") copyUserXattrs(source.file, file);
    task.attempt(() =>
      changeOwner(file, { uid: task.rule.user?.id ?? status.uid, gid: task.rule.group?.id ?? status.gid }),
    );
    if (status.type !== "symlink") changeMode(file, status.mode);
    setTimes(file, status);
  }

  [Symbol.dispose](): void {
    for (const file of this.#linked.values()) file.close();
  }
}

export function copyTree(task: Task, { source, place }: { source: Step; place: Place }): void {
  using tree = new TreeCopy(task);
  tree.copy(source, place);
}
