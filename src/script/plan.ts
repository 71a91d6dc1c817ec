import type { Credentials } from '../http/credentials.ts'
import type { Pair } from '../http/query.ts'
import type { Json } from '../source/json.ts'
import type { Position, SourceFile } from '../source/position.ts'
import type { Node } from '../source/tree.ts'
import { UniqueNames } from '../source/unique-names.ts'
import type { Context } from './plugin.ts'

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

/** A group or a row: it has variables of its own on top of those around it, and its failures stay inside it. */
export interface Lane {
  /** Left out, the file's own sequence. */
  readonly parent: Lane | undefined
  readonly env: readonly Binding[]
  /** Where the row stands, if this is one. */
  readonly rowAt?: Position | undefined
  /** It holds one script, not a group. */
  readonly isOneStep?: boolean
  /** It is the whole test file, written as one group. */
  readonly isFile?: boolean
}

interface Sequenced extends Titled {
  readonly lane: Lane | undefined
  readonly tags: readonly string[]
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

export interface Binding extends Field {
  /** It came from a response or a spreadsheet, so braces in it are not placeholders. */
  readonly isData?: boolean
}

/** Work that a front end supplies as a function, because it means something that no key does. */
export interface Action<Result> {
  /** What it stands for in the file. */
  readonly node: Node
  readonly run: (context: Context) => Result | Promise<Result>
}

/** An object whose keys name handlers, or an action. */
export type Use = Node | Action<void>

export function isNode(use: Use): use is Node {
  return !('run' in use)
}

/** A request with nothing left to expand. The options' headers and base URL still apply. */
export interface ComputedRequest {
  readonly method: string
  readonly url: string
  /** Not yet encoded. */
  readonly query?: readonly Pair[]
  readonly headers?: readonly Pair[]
  /** Sent unless `headers`, or the option of that name, has them. */
  readonly defaultHeaders?: readonly Pair[]
  /** No Content-Type is implied. */
  readonly body?: string | Uint8Array | undefined
  readonly credentials?: Credentials | undefined
  readonly timeout?: number | undefined
}

/** At most one call, with what comes before and after it. Templates are already merged in. */
export interface Step extends Sequenced {
  readonly kind: 'step'
  readonly name?: string | undefined
  readonly env: readonly Field[]
  readonly conditions: readonly Node[]
  /** Gives a reason to skip. */
  readonly skipIf?: Action<string | undefined> | undefined
  readonly preconditions: readonly Use[]
  readonly call?: Call | undefined
  readonly binders: readonly Use[]
  /** Assertions that come first, and are reported alone. */
  readonly status: readonly Use[]
  readonly assertions: readonly Use[]
  /** Run only if everything before them held. */
  readonly afterwards?: readonly Use[] | undefined
  readonly retry?: Retry | undefined
}

export interface Retry {
  readonly attempts: number
  /** Milliseconds. */
  readonly interval: number
}

export type Call = CallParts &
  (
    | { readonly method: string; readonly computed?: undefined }
    | { readonly computed: Action<ComputedRequest> }
  )

interface CallParts {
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
  readonly isUnderContract: boolean
}

/** A test whose steps are known only once the earlier ones have run, such as an include from a URL. */
export interface LateTest extends Sequenced {
  readonly kind: 'late'
  readonly plan: (runtime: Runtime) => Promise<Plan>
}

export interface Runtime {
  /** The script that an `"@…"` string names, with the variables as they are now. */
  readonly loadScript: (reference: Node) => Promise<SourceFile>
  /** The same for rows, which are data if they come from a server. */
  readonly loadRows: (reference: Node) => Promise<{ file: SourceFile; isData: boolean }>
  readonly expand: (node: Node) => Json
}

/** The lane and those around it, ending with `undefined` for the file's own sequence. */
export function enclosing(lane: Lane | undefined): (Lane | undefined)[] {
  return lane ? [lane, ...enclosing(lane.parent)] : [undefined]
}

/** The lane in which a test is a step that later ones count on. The rows of a clean-up step are not a lane apart. */
export function sequenceOf({ lane, isCleanup }: Test): Lane | undefined {
  return isCleanup && lane?.isOneStep ? lane.parent : lane
}

export function testsIn(item: Item): Test[] {
  return item.kind === 'group' ? item.items.flatMap(testsIn) : [item]
}

/** Every step that is known so far, also those that never run as they stand. */
export function stepsOf({ root, fragments }: Plan): Step[] {
  return [...testsIn(root), ...fragments].filter((test) => test.kind === 'step')
}

/** Numbers repeats, `list (2)`, and puts each title on one line. */
export function withUniqueTitles(items: readonly Item[]): Item[] {
  const titles = new UniqueNames([], (title, count) => `${title} (${count})`)
  return items.map((item) => {
    const title = titles.take(item.title.replace(/[\s\p{Cc}]+/gu, ' ').trim())
    return title === item.title ? item : { ...item, title }
  })
}
