import type { Scope } from '../expression/scope.ts'
import { enclosing, type Lane, type Test } from '../script/plan.ts'
import { bind } from './bind.ts'

interface Blocker {
  readonly title: string
  /** The test of the plan that it is, or belongs to. */
  readonly test: Test
}

/** The variables and the failures of a file's sequence and of each group and row in it. */
export class Lanes {
  readonly #scopes = new Map<Lane | undefined, Scope>()
  readonly #blockers = new Map<Lane | undefined, Blocker>()
  readonly #withGaps = new Set<Lane | undefined>()

  constructor(fileScope: Scope) {
    this.#scopes.set(undefined, fileScope)
  }

  /** A lane starts from the variables around it as they are when it is first entered. Throws if its `env` does. */
  scopeOf(lane: Lane | undefined): Scope {
    let scope = this.#scopes.get(lane)
    if (!scope) {
      const outer = this.scopeOf(lane?.parent)
      scope = { ...outer, variables: outer.variables.fork() }
      bind(lane?.env ?? [], scope)
      this.#scopes.set(lane, scope)
    }
    return scope
  }

  blockerOf(lane: Lane | undefined): Blocker | undefined {
    return enclosing(lane)
      .map((each) => this.#blockers.get(each))
      .findLast(Boolean)
  }

  /** Whether a failure or a skip may have left a variable unbound here. */
  hasGaps(lane: Lane | undefined): boolean {
    return enclosing(lane).some((each) => this.#withGaps.has(each) || this.#blockers.has(each))
  }

  fail(lane: Lane | undefined, blocker: Blocker): void {
    if (!this.#blockers.has(lane)) this.#blockers.set(lane, blocker)
  }

  skip(lane: Lane | undefined): void {
    this.#withGaps.add(lane)
  }
}
