// Arranges steps in nested groups, so that a failure skips only the steps that need the one which failed.
import type { JsonObject } from '../../core/json/value.ts'
import type { Step } from './step.ts'
import { signatureOf } from './titles.ts'

export type Write = (step: Step) => JsonObject

/** A step, and everything that runs only once it has passed. */
class Branch {
  readonly children = new Map<Step, Branch>()
  /** Groups that are already written. */
  readonly groups: JsonObject[] = []
  readonly cleanups: Step[] = []
}

export class Layout {
  readonly #root = new Branch()
  readonly #write: Write

  constructor(write: Write) {
    this.#write = write
  }

  /** Runs the steps in this order, sharing the first of them with other chains. `group` runs after the last. */
  add(chain: readonly Step[], group?: JsonObject): void {
    let branch = this.#root
    const cleaned = new Set<Step>()
    for (const [index, step] of chain.entries()) {
      const isNew = !branch.children.has(step)
      const child = branch.children.get(step) ?? new Branch()
      branch.children.set(step, (branch = child))
      // A cleanup may need a later step too, as deleting a user needs that user's login.
      const done = chain.slice(0, index + 1)
      for (const cleanup of cleanupsOf(done).filter((each) => !cleaned.has(each))) {
        cleaned.add(cleanup)
        if (isNew) branch.cleanups.push(cleanup)
      }
    }
    if (group) branch.groups.push(group)
  }

  /** Puts a skipped step as close to where it would run as it gets without adding a call. */
  addSkipped(chain: readonly Step[], step: Step): void {
    const branch = chain.reduce((outer, each) => outer.children.get(each) ?? outer, this.#root)
    branch.children.set(step, new Branch())
  }

  toJson(): JsonObject[] {
    return this.#sequence(this.#root)
  }

  #sequence({ children, groups, cleanups }: Branch): JsonObject[] {
    const all = [...children]
    const finals = all.filter(([step]) => step.isFinal)
    // What a group binds stays inside it, but the cleanup needs the new id.
    const renames = all.filter(([step]) => step.renames)
    const others = all.filter((each) => !finals.includes(each) && !renames.includes(each))
    const inline = ([step, branch]: [Step, Branch]): JsonObject[] => [
      this.#write(step),
      ...this.#sequence(branch),
    ]
    const grouped = (entry: [Step, Branch]): JsonObject[] =>
      entry[0].isSkipped ? inline(entry) : [{ name: headingOf(...entry), scripts: inline(entry) }]
    const isAlone = all.length + groups.length === 1
    return [
      ...groups,
      ...others.flatMap(isAlone ? inline : grouped),
      ...renames.flatMap(inline),
      ...cleanups.map(this.#write),
      ...finals.flatMap(finals.length === 1 ? inline : grouped),
    ]
  }
}

function headingOf(step: Step, { children, groups, cleanups }: Branch): string {
  if (children.size + groups.length + cleanups.length === 0) return signatureOf(step.operation)
  const [only, other] = children
  const isPrelude = only && !other && groups.length === 0 && only[0].heading !== undefined
  return isPrelude ? headingOf(...only) : (step.heading ?? signatureOf(step.operation))
}

/** The steps and all that they need, in the order of a run. That includes what their cleanups need. */
export function chainOf(steps: Iterable<Step>): Step[] {
  const chain = new Set<Step>()
  const visit = (step: Step): void => {
    if (chain.has(step)) return
    step.needs.forEach(visit)
    if (chain.has(step)) return
    chain.add(step)
    step.cleanup?.needs.forEach(visit)
  }
  for (const step of steps) visit(step)
  return [...chain]
}

/** The cleanups that can run after the steps. The newest comes first, since it may refer to an older record. */
export function cleanupsOf(steps: readonly Step[]): Step[] {
  const cleanups = steps.flatMap(({ cleanup }) => cleanup ?? []).toReversed()
  return cleanups.filter(({ needs }) => [...needs].every((each) => steps.includes(each)))
}
