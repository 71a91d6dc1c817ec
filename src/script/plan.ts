import type { Position, SourceFile } from '../source/position.ts'
import type { Node } from '../source/tree.ts'

/** What a file says to do, whatever its format. Making one sends nothing and runs nothing. */
export interface Plan {
  readonly root: Group
  /** Steps that never run as they stand, such as templates, but whose keys must still be known. */
  readonly fragments: readonly Step[]
}

export type Item = Group | Test

/** One `it`. */
export type Test = Step | LateTest

interface Titled {
  /** Unique in its group, and the same on every run. */
  readonly title: string
  readonly at: Position
  /** The includes that led to `at`, innermost first. */
  readonly via: readonly Position[]
}

/** One `describe`. */
export interface Group extends Titled {
  readonly kind: 'group'
  readonly items: readonly Item[]
}

interface Sequenced extends Titled {
  /** Why it is skipped, if that is known without running anything. */
  readonly skip?: string | undefined
  /** Runs after a failure too, and when a filter selected only an earlier test. */
  readonly isCleanup: boolean
  /** It has an `if`, which decides after a failure too. */
  readonly isConditional: boolean
}

export interface Field {
  readonly name: string
  readonly value: Node
}

/** At most one call, with what comes before and after it. Templates are already merged in. */
export interface Step extends Sequenced {
  readonly kind: 'step'
  readonly name?: string | undefined
  readonly env: readonly Field[]
  readonly conditions: readonly Node[]
  /** Each of these, and of the binders and assertions, is an object whose keys name handlers. */
  readonly preconditions: readonly Node[]
  readonly call?: Call | undefined
  readonly binders: readonly Node[]
  /** Assertions that come first, and are reported alone. */
  readonly status: readonly Node[]
  readonly assertions: readonly Node[]
}

export interface Call {
  readonly method: string
  readonly url: Node
  /** For a name that is repeated, the last entry wins. */
  readonly headers: readonly Field[]
  readonly query: readonly Field[]
  readonly body?: Node | undefined
  readonly auth?: Node | undefined
  readonly timeout?: Node | undefined
  readonly followsRedirects: boolean
  readonly usesCookies: boolean
  readonly isDebugged: boolean
}

/** A test whose steps are known only once the earlier ones have run, such as an include from a URL. */
export interface LateTest extends Sequenced {
  readonly kind: 'late'
  readonly plan: (runtime: Runtime) => Promise<Plan>
}

export interface Runtime {
  /** The script that an `"@…"` string names, with the variables as they are now. */
  readonly loadScript: (reference: Node) => Promise<SourceFile>
}

export function testsIn(item: Item): Test[] {
  return item.kind === 'group' ? item.items.flatMap(testsIn) : [item]
}

/** Numbers repeats, `list (2)`, and puts each title on one line. */
export function withUniqueTitles(items: readonly Item[]): Item[] {
  const taken = new Set<string>()
  const counts = new Map<string, number>()
  return items.map((item) => {
    const base = item.title.replace(/[\s\p{Cc}]+/gu, ' ').trim()
    let count = counts.get(base) ?? 1
    let title = base
    while (taken.has(title)) title = `${base} (${++count})`
    taken.add(title)
    counts.set(base, count)
    return { ...item, title }
  })
}
