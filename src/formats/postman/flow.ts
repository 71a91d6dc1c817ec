// The order in which requests run. Tests are listed in the order of the file, but `setNextRequest` can go anywhere.
import { action, didYouMean, memberOf, pluralize, quote, ScriptError, type Step, step } from '../kit.ts'
import type { Request } from './collection.ts'
import { type CollectionRun, type Iteration, type Jump, RequestRun } from './request-run.ts'

/** A call of `setNextRequest`, with its argument if that is a plain string, `null` or the request's own name or id. */
const JUMP =
  /setNextRequest(?:\s*\(\s*(?:(["'`])((?:(?!\1)[^\\$\n])*)\1|(null|request\.(?:name|id)|pm\.info\.request(?:Name|Id)))\s*\))?/g

/** A collection's requests, and the loops that their scripts may make. */
export class Route {
  readonly requests: readonly Request[]
  readonly loopLimit: number
  /** For each request, the index of the last one that may lead back to it. Its verdict is not final before then. */
  readonly loopEnds: readonly number[]
  readonly #indexes: ReadonlyMap<unknown, number>

  constructor(requests: readonly Request[], loopLimit: number) {
    this.requests = requests
    this.loopLimit = loopLimit
    // An id wins over a name, and the last of several requests with one name wins.
    this.#indexes = new Map([
      ...requests.map(({ name }, index) => [name, index] as const),
      ...requests.flatMap(({ id }, index) => (id === undefined ? [] : [[id, index] as const])),
    ])

    const ends = requests.map((_, index) => index)
    let [start, end] = [Infinity, 0]
    for (const [index, request] of [...requests.entries()].toReversed()) {
      if (index < start) end = index
      start = Math.min(start, this.#earliestTarget(request, index))
      ends[index] = end
    }
    this.loopEnds = ends
  }

  indexOf(target: unknown): number | undefined {
    return target === null ? undefined : this.#indexes.get(String(target))
  }

  #earliestTarget({ scripts }: Request, index: number): number {
    const targets = scripts
      .flatMap(({ code }) => [...code.matchAll(JUMP)])
      .map(([, , name, other]) => (name === undefined ? (other ? index : 0) : (this.indexOf(name) ?? index)))
    return Math.min(index, ...targets)
  }
}

/** One iteration, which runs as far as the tests that are asked for need it to. */
export class Flow {
  readonly #route: Route
  readonly #collection: CollectionRun
  readonly #iteration: Iteration
  /** The index of the request that runs next. */
  #next = 0
  /** For each request: how often it has run, the steps that ran before its test did, and why it was passed over. */
  readonly #states: { runs: number; ahead: Step[]; skipped?: string }[]

  constructor(route: Route, collection: CollectionRun, iteration: Iteration) {
    this.#route = route
    this.#collection = collection
    this.#iteration = iteration
    this.#states = route.requests.map(() => ({ runs: 0, ahead: [] }))
  }

  /** The steps of one test: every run of its request, and the runs of the later requests that are in a loop with it. */
  *stepsOf(test: number): Generator<Step> {
    const { requests, loopEnds } = this.#route
    const [own, state] = [requests[test], this.#states[test]]
    if (!own || !state) return
    yield* state.ahead
    while (this.#next <= (loopEnds[test] ?? test)) {
      const index = this.#next
      const isMain = index >= test && this.#states[index]?.runs === 0
      for (const each of this.#runNext()) {
        const substep = { ...each, isMain, runsAhead: index > test }
        if (substep.runsAhead) this.#states[index]?.ahead.push(substep)
        yield substep
      }
    }
    if (state.runs === 0)
      yield step({ title: titleOf(own), at: own.item.at, skip: state.skipped ?? 'it was not reached' })
  }

  *#runNext(): Generator<Step> {
    const index = this.#next
    const [request, state] = [this.#route.requests[index], this.#states[index]]
    // Whatever goes wrong, the next test must not start with this request again.
    this.#next++
    if (!request || !state) return
    const title = titleOf(request) + (++state.runs > 1 ? `, run ${state.runs}` : '')
    const run = new RequestRun(request, this.#collection, this.#iteration)
    yield run.toStep(title, (target) => (this.#route.indexOf(target) ?? Infinity) <= index)

    const warning = run.jump && this.#follow(run.jump, request, run.failures)
    if (run.failures.length === 0 && !warning) return
    const report = action(request.item, ({ warnAt }) => {
      if (warning && run.jump) warnAt(run.jump.at, 'unknown-next-request', warning)
      if (run.failures.length > 0) throw new AggregateError(run.failures)
    })
    yield step({ title, at: request.item.at, runsAfterFailure: true, checks: [report] })
  }

  /** Moves to the request that a script has named. Returns a warning if there is no such request. */
  #follow({ target, at }: Jump, from: Request, failures: ScriptError[]): string | undefined {
    const { requests, loopLimit } = this.#route
    const found = this.#route.indexOf(target)
    const isOverLimit = found !== undefined && (this.#states[found]?.runs ?? 0) >= loopLimit
    if (isOverLimit) {
      const message = `setNextRequest has run ${quote(String(target))} ${pluralize(loopLimit, 'time')}, which is the limit. If the loop does end, raise the option formats.postman.loopLimit.`
      failures.push(new ScriptError(message, { at, code: 'LIMIT_EXCEEDED' }))
    }
    const next = found === undefined || isOverLimit ? requests.length : found
    for (const state of this.#states.slice(this.#next, next))
      state.skipped = `${quote(titleOf(from))} called setNextRequest(${JSON.stringify(target)})`
    this.#next = next
    if (found !== undefined || target === null) return undefined
    const suggestion = didYouMean(
      String(target),
      requests.map(({ name }) => name),
    )
    return `No request is named ${quote(String(target))}, so the remaining requests are skipped.${suggestion} To stop on purpose, call setNextRequest(null).`
  }
}

/** A request without a name is known by its method and URL. */
export function titleOf({ name, node }: Request): string {
  if (name.trim() !== '') return name
  const url = memberOf(node.value, 'url') ?? node.value
  const text = memberOf(url, 'raw') ?? url
  return `${String(memberOf(node.value, 'method') ?? 'GET')} ${typeof text === 'string' ? text : ''}`
}
