import { realpathSync } from 'node:fs'
import type { StepRun } from '../core/engine/step-run.ts'
import { atPosition, referredFrom, ScriptError } from '../core/errors.ts'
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
import { describeValue } from '../core/wording.ts'
import {
  compose,
  type ComposedScript,
  composeTemplate,
  fieldsOf,
  NOTHING_TO_RUN,
  type Place,
  skipReason,
  tagsIn,
  TOP,
} from './compose.ts'
import {
  afterLateInclude,
  type Definitions,
  insideGroup,
  layersOf,
  nothingDefined,
  unknownScript,
  withBindings,
  withScript,
  withTemplate,
} from './definitions.ts'
import type { Binding, Script } from './keys.ts'
import { KnownVariables } from './known-variables.ts'
import { rejectLostColumns, requireCall } from './lint/scripts.ts'
import { expand } from './placeholders/fill.ts'
import { registryFor } from './registry.ts'
import { loadDeferred } from './resources.ts'
import { type Row, rowsIn, rowsInFile, rowsOfValue } from './rows.ts'
import { scopeOf } from './scope.ts'
import { isTemplate, readScript } from './script.ts'
import { findSecretsInScripts } from './secrets.ts'
import { bindVariables, deferredStep, toStep, validateScripts } from './step.ts'

/** The front end for Callsheet's own scripts. */
export function planScripts(tree: Node, context: PlanContext): Plan {
  const known = new KnownVariables(context.settings.vars, context.settings.environment)
  const planner = new Planner(context, nothingDefined(known))
  const plan = planner.finish(planner.file(tree, TOP))
  if (stepsIn(plan.root).every(({ skip }) => skip === NOTHING_TO_RUN)) {
    const message =
      'This file has no tests. Add a script such as {"GET": "/health"}. If it is not meant to be run, rename it or name it in the exclude option.'
    throw new ScriptError(message, { at: tree.at, code: 'NO_TESTS' })
  }
  return plan
}

/** Everything in one plan that must be validated and searched for secrets, whether or not it runs. */
interface Collected {
  readonly scripts: ComposedScript[]
  /** Templates are composed last, since one may name a later one. */
  readonly templates: (() => ComposedScript)[]
  /** The variables of groups and data rows. */
  readonly bindings: Binding[]
}

/** Walks a file, its groups and its includes in order. */
class Planner {
  readonly #context: PlanContext
  readonly #collected: Collected
  #defined: Definitions

  constructor(
    context: PlanContext,
    defined: Definitions,
    collected: Collected = { scripts: [], templates: [], bindings: [] },
  ) {
    this.#context = context
    this.#defined = defined
    this.#collected = collected
  }

  finish(root: Group): Plan {
    const { templates, bindings } = this.#collected
    const scripts = [...this.#collected.scripts, ...templates.map((template) => template())]
    findSecretsInScripts(scripts, bindings, this.#context.secrets)
    return { root, validate: (plugins) => validateScripts(scripts, registryFor(plugins)) }
  }

  file(tree: Node, place: Place): Group {
    const title = titleOfFile(tree.at.file.location)
    const script = tree.members && readScript(tree)
    // A file that is one group, as it must be to have a `$schema`, is not nested inside itself.
    if (script?.keys.has('scripts') && !script.keys.has('each')) {
      const role = place.via.length === 0 ? 'file' : script.keys.has('env') ? 'group' : 'include'
      return this.#group(script, script.name ?? title, place, role)
    }
    const items = itemsOf(tree).flatMap((node) => this.#item(node, place))
    return createGroup(title, tree.at, items, place.via)
  }

  #item(node: Node, place: Place): Item[] {
    const { value } = node
    if (typeof value === 'string')
      return value.startsWith('@')
        ? this.#include(node, value.slice(1), place)
        : this.#rerun(node, value, place)
    if (!node.members) {
      throw new ScriptError(
        `Expected a script object, the name of an earlier script, or "@file", but found ${describeValue(value)}.`,
        node,
      )
    }
    const script = readScript(node)
    if (isTemplate(script)) {
      this.#defined = withTemplate(this.#defined, script.name, script)
      this.#collected.templates.push(() => composeTemplate(script, this.#layersOf(script)))
      return []
    }
    const items = this.#script(script, place)
    if (script.name !== undefined) this.#defined = withScript(this.#defined, script.name, script)
    return items
  }

  #script(script: Script, place: Place): Item[] {
    const each = script.keys.get('each')
    if (!each) return [this.#once(script, place)]
    const rows = each.items ? rowsIn(each) : this.#rowsInKnownFile(each)
    return rows ? this.#rows(script, rows, place) : [this.#deferRows(script, each, place)]
  }

  /** One test for rows that are known only at run time. As with other rows, later steps do not depend on it. */
  #deferRows(script: Script, each: Node, outer: Place): Step {
    const place = { ...outer, branch: { parent: outer.branch, isOneStep: !script.keys.has('scripts') } }
    const draft = this.#fork(withBindings(this.#defined)).#once(script, place)
    const info =
      draft.kind === 'step'
        ? draft
        : {
            ...this.#infoFor(draft.title, script, place),
            tags: stepsIn(draft).flatMap(({ tags }) => tags),
            skip: place.skip ?? skipReason(script.keys.get('skip')),
          }
    return this.#defer(info, async (planner, run) => {
      const source = String(each.value).startsWith('@') ? await loadDeferred(each, run, 'rows') : undefined
      const rows = source
        ? referredFrom(each.at, () => rowsInFile(source.file, source.isData))
        : rowsOfValue(
            atPosition(each.at, () => expand(each.value, scopeOf(run))),
            each.at,
          )
      return planner.#rows(script, rows, outer)
    })
  }

  #rowsInKnownFile(each: Node): Row[] | undefined {
    const file = String(each.value).startsWith('@') ? this.#knownFile(each) : undefined
    return file && referredFrom(each.at, () => rowsInFile(file))
  }

  #rows(script: Script, rows: readonly Row[], place: Place): Item[] {
    rejectLostColumns(
      rows,
      this.#layersOf(script).flatMap(({ keys }) => fieldsOf(keys.get('env'))),
    )
    return rows.map(({ at, bindings }) => {
      const ofRow = withBindings(this.#defined, bindings)
      const branch = { ...this.#branch(place, bindings), rowAt: at, isOneStep: !script.keys.has('scripts') }
      const item = this.#fork(withBindings(ofRow)).#once(script, { ...place, branch })
      const columns = bindings.map(({ name }) => name)
      return { ...item, title: ofRow.known.fillTitle(item.title, columns) }
    })
  }

  #once(script: Script, place: Place): Item {
    if (script.keys.has('scripts')) return this.#group(script, script.name ?? 'group', place)
    const composed = compose(script, this.#layersOf(script), place)
    this.#collected.scripts.push(composed)
    this.#defined.known.passThrough(composed)
    const mayGainWork =
      composed.skip === undefined || (composed.skip === NOTHING_TO_RUN && script.keys.has('template'))
    if (this.#defined.followsLateInclude && mayGainWork)
      return this.#defer({ ...composed, skip: undefined }, async (planner) => [planner.#once(script, place)])
    if (!composed.call) requireCall(script)
    return toStep(composed)
  }

  #group(script: Script, title: string, outer: Place, role: 'group' | 'file' | 'include' = 'group'): Group {
    // An included file that is a group only in order to have a `$schema` shares its variables, as a list would.
    const isShared = role === 'include'
    const env = fieldsOf(script.keys.get('env'))
    const place: Place = {
      via: outer.via,
      branch: isShared ? outer.branch : { ...this.#branch(outer, env), isFile: role === 'file' },
      tags: [...outer.tags, ...tagsIn(script.keys.get('tags'))],
      skip: outer.skip ?? skipReason(script.keys.get('skip')),
    }
    const planner = isShared ? this : this.#fork(insideGroup(this.#defined, env))
    const items = itemsOf(script.keys.get('scripts')).flatMap((node) => planner.#item(node, place))
    if (items.length === 0 && !isShared)
      throw new ScriptError('This group has no tests, only templates.', script)
    return createGroup(title, script.at, items, outer.via)
  }

  #rerun(node: Node, name: string, place: Place): Item[] {
    const { scripts, followsLateInclude } = this.#defined
    const found = scripts.find(name)
    if (found)
      return this.#fork({ ...this.#defined, templates: found.templates })
        .#script(found.script, place)
        .map((item) => ({ ...item, at: node.at }))
    if (!followsLateInclude) throw unknownScript(node, this.#defined)
    const info = { ...this.#infoFor(name, node, place), skip: place.skip }
    return [this.#defer(info, async (planner) => planner.#rerun(node, name, place))]
  }

  #include(node: Node, reference: string, place: Place): Item[] {
    const file = this.#knownFile(node)
    if (file) return this.#enter(file, node, place)

    let inner: Planner | undefined
    const info = { ...this.#infoFor(`@${reference}`, node, place), skip: place.skip }
    const step = this.#defer(info, async (planner, run) => {
      inner = planner
      return planner.#enter((await loadDeferred(node, run, 'script')).file, node, place)
    })
    this.#defined = afterLateInclude(this.#defined, () => inner && inner.#defined)
    return [step]
  }

  #enter(file: SourceFile, { at }: Node, place: Place): Item[] {
    const via = [at, ...place.via]
    checkInclude(file, via, this.#context.finder.root)
    const group = referredFrom(at, () => {
      const tree = parseTree(file)
      if (tree.items?.length === 0) throw new ScriptError('The included file has no scripts.', tree)
      return this.file(tree, { ...place, via })
    })
    return group.items.length === 0 ? [] : [{ ...group, at, via: place.via }]
  }

  /** The file that an `"@…"` string names, if it is on disk and its path does not depend on a response. */
  #knownFile({ value, at }: Node): SourceFile | undefined {
    const path = this.#defined.known.expandText(String(value).slice(1))
    if (path === undefined || isUrl(path) || isUrl(at.file.location)) return undefined
    return atPosition(at, () => readScriptFile(this.#context.finder.find(path, at.file.location)))
  }

  /** A step that is planned when it runs, from the current definitions and what deferred includes add to them. */
  #defer(info: StepInfo, walk: (planner: Planner, run: StepRun) => Promise<Item[]>): Step {
    const { title, at, via } = info
    const defined = { ...withBindings(this.#defined), followsLateInclude: false }
    return deferredStep(info, async (run) => {
      const planner = new Planner(this.#context, defined)
      return planner.finish({ kind: 'group', title, at, via, items: await walk(planner, run) })
    })
  }

  /** What is known of a step that is not planned yet: the implicit template applies to any script. */
  #infoFor(title: string, { at }: Pick<Node, 'at'>, place: Place): StepInfo {
    const blank: Script = { at, name: title, keys: new Map() }
    return compose(blank, this.#layersOf(blank), place)
  }

  #branch({ branch: parent }: Place, bindings: readonly Binding[]): Branch {
    for (const binding of bindings) this.#collected.bindings.push(binding)
    return { parent, setUp: (run) => bindVariables(bindings, run) }
  }

  /** A planner whose new definitions do not affect this one. */
  #fork(defined: Definitions): Planner {
    return new Planner(this.#context, defined, this.#collected)
  }

  #layersOf(script: Script): Script[] {
    return layersOf(script, this.#defined.templates, this.#defined.followsLateInclude)
  }
}

const MAX_INCLUDE_DEPTH = 32

/** `trail` is the include that names the file, then those that led there. */
function checkInclude(file: SourceFile, trail: readonly Position[], root: string): void {
  const identity = (location: string): string => (isFile(location) ? realpathSync(location) : location)
  const chain = [...trail.map((at) => at.file.location).toReversed(), file.location]
  const start = chain.findIndex((location) => identity(location) === identity(file.location))
  if (start < trail.length) {
    const cycle = chain.slice(start).map((location) => displayPath(location, root))
    throw new ScriptError(`These includes form a cycle: ${cycle.join(' → ')}.`, { at: trail[0] })
  }
  if (trail.length > MAX_INCLUDE_DEPTH) {
    throw new ScriptError(`Includes nest deeper than the limit of ${MAX_INCLUDE_DEPTH}.`, { at: trail[0] })
  }
}
