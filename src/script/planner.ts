import { realpathSync } from 'node:fs'
import { basename } from 'node:path'
import type { Scope } from '../expression/scope.ts'
import { positioned, ScriptError } from '../source/errors.ts'
import { displayPath, type FileFinder, readScriptFile } from '../source/files.ts'
import type { JsonObject } from '../source/json.ts'
import { isUrl, type Position, type SourceFile } from '../source/position.ts'
import { itemsOf, type Node } from '../source/tree.ts'
import { describeValue, didYouMean, quote } from '../source/wording.ts'
import { compose, composeTemplate, NOTHING_TO_RUN, requireCall } from './compose.ts'
import { KnownVariables } from './known-variables.ts'
import {
  type Group,
  type Item,
  type LateTest,
  type Plan,
  type Step,
  type Test,
  testsIn,
  withUniqueTitles,
} from './plan.ts'
import { isTemplate, readScript, type Script } from './script.ts'
import { Shelf } from './shelf.ts'
import { layersOf } from './templates.ts'

const MAX_INCLUDE_DEPTH = 32

export interface PlanningContext {
  readonly finder: FileFinder
  readonly parse: (file: SourceFile) => Node
  readonly vars: JsonObject
  readonly environment: Scope['environment']
}

export function planScripts(tree: Node, context: PlanningContext): Plan {
  const plan = new Planner(context, new KnownVariables(context.vars, context.environment)).plan(tree, [])
  if (testsIn(plan.root).every(({ skip }) => skip === NOTHING_TO_RUN)) {
    const message =
      'This file has no tests. Add a script such as {"GET": "/health"}. If it is not meant to be run, rename it or name it in the exclude option.'
    throw new ScriptError(message, { at: tree.at })
  }
  return plan
}

export function titleOfFile(location: string): string {
  return basename(location).replace(/(?<=.)(?:\.(?:test|spec|x?suite))?\.\w+$/, '')
}

/** Walks a file and its includes in order, keeping the templates and scripts defined so far. */
class Planner {
  readonly #context: PlanningContext
  readonly #known: KnownVariables
  #templates = new Shelf<Script>()
  #scripts = new Shelf<Test>()
  readonly #defined: Script[] = []
  readonly #fragments: Step[] = []
  /** A late include may define templates, so what follows it is composed when it runs. */
  #followsLateInclude = false

  constructor(context: PlanningContext, known: KnownVariables) {
    this.#context = context
    this.#known = known
  }

  plan(tree: Node, via: readonly Position[]): Plan {
    const root = this.#file(tree, via)
    const templates = this.#defined.map((template) => composeTemplate(template, this.#layersOf(template)))
    return { root, fragments: [...this.#fragments, ...templates] }
  }

  #file(tree: Node, via: readonly Position[]): Group {
    const items = itemsOf(tree).flatMap((node) => this.#item(node, via))
    return {
      kind: 'group',
      title: titleOfFile(tree.at.file.location),
      at: tree.at,
      via,
      items: withUniqueTitles(items),
    }
  }

  #item(node: Node, via: readonly Position[]): Item[] {
    if (node.members) return this.#script(readScript(node), via)
    if (typeof node.value === 'string') {
      return node.value.startsWith('@')
        ? this.#include(node, node.value.slice(1), via)
        : [this.#rerun(node, node.value, via)]
    }
    const expected = 'a script object, the name of an earlier script, or "@file"'
    throw new ScriptError(`Expected ${expected}, but found ${describeValue(node.value)}.`, { at: node.at })
  }

  #script(script: Script, via: readonly Position[]): Item[] {
    if (isTemplate(script)) {
      this.#templates = this.#templates.with({ name: script.name, value: script })
      this.#defined.push(script)
      return []
    }
    const step = compose(script, this.#layersOf(script), via)
    const test = this.#followsLateInclude ? this.#composeLater(script, step) : requireCall(script, step)
    if (script.name !== undefined) this.#scripts = this.#scripts.with({ name: script.name, value: test })
    this.#known.passThrough(step)
    return [test]
  }

  #composeLater(script: Script, draft: Step): Test {
    if (draft.skip !== undefined && !(draft.skip === NOTHING_TO_RUN && script.keys.has('template')))
      return draft
    const templates = this.#templates
    this.#fragments.push(draft)
    return late(draft, async () =>
      planOf(requireCall(script, compose(script, layersOf(script, templates), draft.via))),
    )
  }

  #rerun(node: Node, name: string, via: readonly Position[]): Test {
    const scripts = this.#scripts
    const find = (): Test => {
      const test = scripts.find(name)
      if (test) return { ...test, at: node.at, via }
      const hint = didYouMean(name, scripts.names()) || ` To run a file, write ${quote(`@${name}`)}.`
      throw new ScriptError(`No earlier script is named ${quote(name)}.${hint}`, { at: node.at })
    }
    if (this.#followsLateInclude && !scripts.find(name)) {
      return late(this.#heading(name, node, via), async () => planOf(find()))
    }
    const test = find()
    if (test.kind === 'step') this.#known.passThrough(test)
    return test
  }

  #include(node: Node, reference: string, via: readonly Position[]): Item[] {
    const from = node.at.file.location
    const path = this.#known.expandText(reference)
    if (path === undefined || isUrl(path) || isUrl(from)) return [this.#includeLater(node, reference, via)]
    const file = positioned(node.at, () => readScriptFile(this.#context.finder.find(path, from)))
    const group = this.#enter(file, [node.at, ...via], (tree, trail) => this.#file(tree, trail))
    return group.items.length === 0 ? [] : [{ ...group, at: node.at, via }]
  }

  #includeLater(node: Node, reference: string, via: readonly Position[]): LateTest {
    const [templates, scripts] = [this.#templates, this.#scripts]
    let inner: Planner | undefined
    const test = late(this.#heading(`@${reference}`, node, via), async (runtime) => {
      const file = await runtime.loadScript(node)
      const planner = (inner = new Planner(this.#context, this.#known))
      planner.#templates = templates
      planner.#scripts = scripts
      return this.#enter(file, [node.at, ...via], (tree, trail) => planner.plan(tree, trail))
    })
    this.#templates = templates.with({ replacement: () => inner && inner.#templates })
    this.#scripts = scripts.with({ replacement: () => inner && inner.#scripts })
    this.#followsLateInclude = true
    this.#known.forgetAll()
    return test
  }

  /** Plans an included file. `trail` is the include that names it, then those that led there. */
  #enter<Result>(
    file: SourceFile,
    trail: readonly Position[],
    plan: (tree: Node, trail: readonly Position[]) => Result,
  ): Result {
    const identity = (location: string): string => (isUrl(location) ? location : realpathSync(location))
    const chain = [...trail.map((at) => at.file.location).toReversed(), file.location]
    const start = chain.findIndex((location) => identity(location) === identity(file.location))
    if (start < trail.length) {
      const cycle = chain.slice(start).map((location) => displayPath(location, this.#context.finder.root))
      throw new ScriptError(`These includes form a cycle: ${cycle.join(' → ')}.`, { at: trail[0] })
    }
    if (trail.length > MAX_INCLUDE_DEPTH) {
      throw new ScriptError(`Includes nest deeper than the limit of ${MAX_INCLUDE_DEPTH}.`, { at: trail[0] })
    }
    try {
      const tree = this.#context.parse(file)
      if (tree.items?.length === 0)
        throw new ScriptError('The included file has no scripts.', { at: tree.at })
      return plan(tree, trail)
    } catch (error) {
      if (error instanceof ScriptError) error.via.push(...trail.slice(0, 1))
      throw error
    }
  }

  /** What the implicit template, which applies to any script, says of a test that is not planned yet. */
  #heading(title: string, node: Node, via: readonly Position[]): Step {
    const blank: Script = { at: node.at, name: title, keys: new Map() }
    return compose(blank, this.#layersOf(blank), via)
  }

  #layersOf(script: Script): Script[] {
    return layersOf(script, this.#templates, this.#followsLateInclude)
  }
}

function late({ title, at, via, isCleanup, isConditional }: Step, plan: LateTest['plan']): LateTest {
  return { kind: 'late', title, at, via, isCleanup, isConditional, plan }
}

function planOf(test: Test): Plan {
  return {
    root: { kind: 'group', title: test.title, at: test.at, via: test.via, items: [test] },
    fragments: [],
  }
}
