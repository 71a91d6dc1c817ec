import { realpathSync } from 'node:fs'
import type { StepRun } from '../core/engine/step-run.ts'
import {
  atPosition,
  hasCode,
  referredFrom,
  type Report,
  reporting,
  ScriptError,
  throwFirst,
  type Warning,
} from '../core/errors.ts'
import { isFile, parseTree, readScriptFile } from '../core/files.ts'
import { displayPath, isUrl, titleOfFile } from '../core/paths.ts'
import {
  type Branch,
  createGroup,
  type Group,
  type Item,
  type Plan,
  type PlanContext,
  type Step,
  type StepInfo,
  stepsIn,
} from '../core/plan.ts'
import type { Position, SourceFile } from '../core/syntax/position.ts'
import { itemsOf, type Node } from '../core/syntax/tree.ts'
import { describeValue, pluralize } from '../core/wording.ts'
import {
  compose,
  type ComposedStep,
  composeTemplate,
  fieldsOf,
  NOTHING_TO_RUN,
  type Place,
  skipReason,
  tagsIn,
  TOP_LEVEL,
} from './compose.ts'
import {
  afterDeferredInclude,
  type Definitions,
  emptyDefinitions,
  insideGroup,
  layersOf,
  unknownStep,
  withBindings,
  withStep,
  withTemplate,
} from './definitions.ts'
import type { Binding, ParsedStep } from './keys.ts'
import { KnownVariables } from './known-variables.ts'
import { rejectIgnoredKeys, rejectOverwrittenColumns } from './lint/scripts.ts'
import { checksNothing, fileWarnings, unusedImplicitTemplate } from './lint/warnings.ts'
import { isTemplate, parseStep } from './parse-step.ts'
import { expand } from './placeholders/fill.ts'
import { registryFor } from './registry.ts'
import { loadDeferred } from './resources.ts'
import { poolGroups, poolOf, type Row, rowsIn, rowsInFile, rowsOfValue } from './rows.ts'
import { scopeOf } from './scope.ts'
import { findSecretsInSteps } from './secrets.ts'
import { addWarnings, bindVariables, deferredStep, toStep, validateSteps } from './step.ts'
import { parseUnravl } from './unravl.ts'

export interface ScriptPlan extends Plan {
  readonly outline: Outline
}

/** What a script consists of, for inspecting it without a run. */
export interface Outline {
  /** In the order in which they run. */
  readonly entries: (ComposedStep | Deferred)[]
  /** The variables of each group and data row. */
  readonly bindings: Map<Branch, readonly Binding[]>
}

/** An include or an `each` that only a run can resolve, and the branch in which it binds variables. */
export interface Deferred {
  readonly reference: Node
  readonly branch: Branch | undefined
}

export function isScriptPlan(plan: Plan): plan is ScriptPlan {
  return 'outline' in plan
}

/** Turns a script in Callsheet's own format into a plan, without running anything. */
export function planScripts(tree: Node, context: PlanContext, isUnravl?: boolean): Plan {
  const { vars, environment } = context.settings
  const rebound = new Set(Object.keys(vars).length > 0 ? context.setupBinds() : [])
  const certain = Object.fromEntries(Object.entries(vars).filter(([name]) => !rebound.has(name)))
  const collected = nothingCollected()
  const planner = new Planner(context, emptyDefinitions(new KnownVariables(certain, environment)), collected)
  const plan = planner.finish(planner.file(tree, { ...TOP_LEVEL, isUnravl }))
  if (collected.hasErrors) return plan
  if (!stepsIn(plan.root).some(({ substeps }) => substeps))
    addWarnings(plan.root, checksNothing(composedSteps(collected), tree))
  if (stepsIn(plan.root).every(({ skip }) => skip === NOTHING_TO_RUN)) {
    const message =
      'This file has no tests. Add a step such as {"GET": "/health"}. If the file is not meant to be run, rename it or add it to the exclude option.'
    throw new ScriptError(message, { at: tree.at, code: 'NO_TESTS' })
  }
  return plan
}

/** Everything in one plan that must be validated and searched for secrets, whether or not it runs. */
interface Collected extends Outline {
  /** Templates are composed last, since a template may extend one that is defined after it. */
  readonly templates: (() => ComposedStep)[]
  readonly warnings: Warning[]
  /** By path. A file may be included thousands of times. */
  readonly includes: Map<string, Include>
  /** The number of steps and includes so far. */
  size: number
  hasErrors: boolean
}

interface Include {
  readonly file: SourceFile
  readonly realPath: string
  tree?: Node
}

/** Files that each include the next one twice would otherwise take for ever. */
const MAX_STEPS = 100_000
const MAX_INCLUDE_DEPTH = 32

function nothingCollected(): Collected {
  return {
    entries: [],
    templates: [],
    bindings: new Map(),
    warnings: [],
    includes: new Map(),
    size: 0,
    hasErrors: false,
  }
}

function composedSteps({ entries }: Outline): ComposedStep[] {
  return entries.filter((entry): entry is ComposedStep => !('reference' in entry))
}

/** Walks a file, its groups and its includes in order. */
class Planner {
  readonly #context: PlanContext
  readonly #collected: Collected
  #defined: Definitions

  constructor(context: PlanContext, defined: Definitions, collected = nothingCollected()) {
    this.#context = context
    this.#defined = defined
    this.#collected = collected
  }

  readonly #report: Report = (error) => {
    // Going on would only hit the limit again, once for each further step.
    if (hasCode(error, 'LIMIT_EXCEEDED')) throw error
    this.#collected.hasErrors = true
    this.#context.report(error)
  }

  finish(root: Group): ScriptPlan {
    const { templates, entries, bindings } = this.#collected
    const steps = [
      ...composedSteps(this.#collected),
      ...templates.flatMap((template) => reporting(this.#report, template) ?? []),
    ]
    findSecretsInSteps(steps, [...bindings.values()].flat(), this.#context.secrets)
    addWarnings(root, this.#collected.warnings)
    return {
      root,
      outline: { entries, bindings },
      validate: (plugins, report = throwFirst) => validateSteps(steps, registryFor(plugins), report),
    }
  }

  file(tree: Node, place: Place): Group {
    const title = titleOfFile(tree.at.file.location)
    const step = tree.members && parseStep(tree, this.#report)
    if (place.via.length === 0)
      this.#collected.warnings.push(...fileWarnings(tree), ...unusedImplicitTemplate(itemsOf(tree)))
    // A file must be a group in order to have a `$schema`. That group does not add a level of nesting.
    if (step?.keys.has('scripts') && !step.keys.has('each')) {
      const role = place.via.length === 0 ? 'file' : step.keys.has('env') ? 'group' : 'include'
      return this.#group(step, step.name ?? title, place, role)
    }
    return createGroup(title, tree.at, this.#items(tree, place), place.via)
  }

  #items(list: Node | undefined, place: Place): Item[] {
    return itemsOf(list).flatMap((node) => reporting(this.#report, () => this.#item(node, place)) ?? [])
  }

  #item(node: Node, place: Place): Item[] {
    const { value } = node
    if (typeof value === 'string')
      return value.startsWith('@')
        ? this.#include(node, value.slice(1), place)
        : this.#rerun(node, value, place)
    if (!node.members) {
      throw new ScriptError(
        `Expected a step (an object), the name of an earlier step, or "@file", but found ${describeValue(value)}.`,
        node,
      )
    }
    const step = parseStep(node, this.#report)
    if (isTemplate(step)) {
      this.#defined = withTemplate(this.#defined, step.name, step)
      this.#collected.templates.push(() => composeTemplate(step, this.#layersOf(step)))
      return []
    }
    const items = this.#step(step, place)
    if (step.name !== undefined) this.#defined = withStep(this.#defined, step.name, step)
    return items
  }

  #step(step: ParsedStep, place: Place): Item[] {
    const each = step.keys.get('each')
    if (!each) return [this.#once(step, place)]
    const rows = each.items ? rowsIn(each) : this.#rowsInKnownFile(each)
    return rows ? this.#rows(step, rows, place) : [this.#deferRows(step, each, place)]
  }

  /** One test for rows that are known only at run time. As with other rows, later steps do not depend on it. */
  #deferRows(step: ParsedStep, each: Node, outer: Place): Step {
    const place = { ...outer, branch: { parent: outer.branch, isOneStep: !step.keys.has('scripts') } }
    this.#collected.entries.push({ reference: each, branch: place.branch })
    const draft = this.#fork(withBindings(this.#defined)).#once(step, place)
    const info =
      draft.kind === 'step'
        ? draft
        : {
            ...this.#infoFor(draft.title, step, place),
            tags: stepsIn(draft).flatMap(({ tags }) => tags),
            skip: place.skip ?? skipReason(step.keys.get('skip')),
          }
    return this.#defer(info, async (planner, run) => {
      const source = String(each.value).startsWith('@') ? await loadDeferred(each, run, 'rows') : undefined
      const rows = source
        ? referredFrom(each.at, () => rowsInFile(source.file, source.isData))
        : rowsOfValue(
            atPosition(each.at, () => expand(each.value, scopeOf(run))),
            each.at,
          )
      return planner.#rows(step, rows, outer)
    })
  }

  #rowsInKnownFile(each: Node): Row[] | undefined {
    const file = String(each.value).startsWith('@') ? this.#knownFile(each) : undefined
    return file && referredFrom(each.at, () => rowsInFile(file))
  }

  #rows(step: ParsedStep, rows: readonly Row[], place: Place): Item[] {
    const env = this.#layersOf(step).flatMap(({ keys }) => fieldsOf(keys.get('env')))
    rejectOverwrittenColumns(rows, env)
    const pool = poolOf(step)
    return rows.map(({ at, bindings }) => {
      const ofRow = withBindings(this.#defined, bindings)
      const branch = this.#branch(place, bindings, { rowAt: at, pool, isOneStep: !step.keys.has('scripts') })
      const item = this.#fork(withBindings(ofRow)).#once(step, { ...place, branch })
      const columns = bindings.map(({ name }) => name)
      return { ...item, title: ofRow.known.fillTitle(item.title, columns) }
    })
  }

  #once(step: ParsedStep, place: Place): Item {
    if (step.keys.has('scripts')) return this.#group(step, step.name ?? 'group', place)
    this.#count(place.via.at(-1) ?? step.at)
    const composed = compose(step, this.#layersOf(step), place)
    this.#collected.entries.push(composed)
    this.#defined.known.applyStep(composed)
    const mayRun =
      composed.skip === undefined || (composed.skip === NOTHING_TO_RUN && step.keys.has('template'))
    if (this.#defined.followsDeferredInclude && mayRun)
      return this.#defer({ ...composed, skip: undefined }, async (planner) => [planner.#once(step, place)])
    if (!step.isIncomplete) rejectIgnoredKeys(step, composed)
    return toStep(composed)
  }

  #group(step: ParsedStep, title: string, outer: Place, role: 'group' | 'file' | 'include' = 'group'): Group {
    // An included file that is a group only in order to have a `$schema` shares its variables, as an array would.
    const isShared = role === 'include'
    const env = fieldsOf(step.keys.get('env'))
    const place: Place = {
      ...outer,
      branch: isShared ? outer.branch : this.#branch(outer, env, { isFile: role === 'file' }),
      tags: [...outer.tags, ...tagsIn(step.keys.get('tags'))],
      skip: outer.skip ?? skipReason(step.keys.get('skip')),
    }
    const planner = isShared ? this : this.#fork(insideGroup(this.#defined, env))
    const items = planner.#items(step.keys.get('scripts'), place)
    if (!isShared) this.#collected.warnings.push(...unusedImplicitTemplate(itemsOf(step.keys.get('scripts'))))
    if (items.length === 0 && !isShared && !this.#collected.hasErrors)
      throw new ScriptError('This group has no tests, only templates.', step)
    if (!this.#collected.hasErrors) poolGroups(step, items, place.branch)
    return createGroup(title, step.at, items, outer.via)
  }

  #rerun(node: Node, name: string, place: Place): Item[] {
    const { steps, followsDeferredInclude } = this.#defined
    const found = steps.find(name)
    if (found)
      return this.#fork({ ...this.#defined, templates: found.templates })
        .#step(found.step, place)
        .map((item) => ({ ...item, at: node.at }))
    if (!followsDeferredInclude) throw unknownStep(node, this.#defined)
    const info = { ...this.#infoFor(name, node, place), skip: place.skip }
    return [this.#defer(info, async (planner) => planner.#rerun(node, name, place))]
  }

  #include(node: Node, reference: string, place: Place): Item[] {
    const file = this.#knownFile(node)
    if (file) return this.#enter(file, node, place)

    this.#collected.entries.push({ reference: node, branch: place.branch })
    let inner: Planner | undefined
    const info = { ...this.#infoFor(`@${reference}`, node, place), skip: place.skip }
    const step = this.#defer(info, async (planner, run) => {
      inner = planner
      return planner.#enter((await loadDeferred(node, run, 'script')).file, node, place)
    })
    this.#defined = afterDeferredInclude(this.#defined, () => inner && inner.#defined)
    return [step]
  }

  #enter(file: SourceFile, { at }: Node, place: Place): Item[] {
    const via = [at, ...place.via]
    this.#count(via.at(-1) ?? at)
    this.#checkInclude(file, via)
    const group = referredFrom(at, () => {
      const include = this.#includeOf(file)
      if (!include.tree) {
        include.tree = place.isUnravl ? parseUnravl(file) : parseTree(file)
        this.#collected.warnings.push(...fileWarnings(include.tree))
      }
      const { tree } = include
      if (tree.items?.length === 0) throw new ScriptError('The included file has no steps.', tree)
      return this.file(tree, { ...place, via })
    })
    return group.items.length === 0 ? [] : [{ ...group, at, via: place.via }]
  }

  /** The file that an `"@…"` string names, if it is on disk and its path does not depend on a response. */
  #knownFile({ value, at }: Node): SourceFile | undefined {
    const path = this.#defined.known.expandText(String(value).slice(1))
    if (path === undefined || isUrl(path) || isUrl(at.file.location)) return undefined
    return atPosition(at, () => {
      const location = this.#context.finder.find(path, at.file.location)
      return this.#collected.includes.get(location)?.file ?? readScriptFile(location)
    })
  }

  #includeOf(file: SourceFile): Include {
    const { location } = file
    const include = this.#collected.includes.get(location) ?? {
      file,
      realPath: isFile(location) ? realpathSync(location) : location,
    }
    this.#collected.includes.set(location, include)
    return include
  }

  /** `trail` starts with the include that names the file, followed by the includes that led to it. */
  #checkInclude(file: SourceFile, trail: readonly Position[]): void {
    const chain = [...trail.map((at) => at.file).toReversed(), file]
    const { realPath } = this.#includeOf(file)
    const start = chain.findIndex((each) => this.#includeOf(each).realPath === realPath)
    if (start < trail.length) {
      const cycle = chain.slice(start).map(({ location }) => displayPath(location, this.#context.finder.root))
      throw new ScriptError(`These includes form a cycle: ${cycle.join(' → ')}.`, { at: trail[0] })
    }
    if (trail.length > MAX_INCLUDE_DEPTH)
      throw new ScriptError(`Include depth limit exceeded (${MAX_INCLUDE_DEPTH} levels).`, {
        at: trail[0],
        code: 'LIMIT_EXCEEDED',
      })
  }

  #count(at: Position): void {
    if (++this.#collected.size <= MAX_STEPS) return
    throw new ScriptError(
      `This file has more than the limit of ${pluralize(MAX_STEPS, 'step')}, counting its rows and includes. Split it.`,
      { at, code: 'LIMIT_EXCEEDED' },
    )
  }

  /** A step that is planned when it runs, from the current definitions and what deferred includes add to them. */
  #defer(info: StepInfo, walk: (planner: Planner, run: StepRun) => Promise<Item[]>): Step {
    const { title, at, via } = info
    const defined = { ...withBindings(this.#defined), followsDeferredInclude: false }
    return deferredStep(info, async (run) => {
      const planner = new Planner(this.#context, defined)
      return planner.finish({ kind: 'group', title, at, via, items: await walk(planner, run) })
    })
  }

  /** What is known about a deferred step in advance: whatever it inherits from the implicit template. */
  #infoFor(title: string, { at }: Pick<Node, 'at'>, place: Place): StepInfo {
    const blank: ParsedStep = { at, name: title, keys: new Map() }
    return compose(blank, this.#layersOf(blank), place)
  }

  #branch({ branch: parent }: Place, bindings: readonly Binding[], more: Omit<Branch, 'parent'>): Branch {
    const branch: Branch = { parent, setUp: (run) => bindVariables(bindings, run), ...more }
    this.#collected.bindings.set(branch, bindings)
    return branch
  }

  /** A planner whose new definitions do not affect this one. */
  #fork(defined: Definitions): Planner {
    return new Planner(this.#context, defined, this.#collected)
  }

  #layersOf(step: ParsedStep): ParsedStep[] {
    const { templates, followsDeferredInclude } = this.#defined
    // A deferred include may still define a template that is unknown here.
    return layersOf(step, templates, followsDeferredInclude ? () => undefined : this.#report)
  }
}
