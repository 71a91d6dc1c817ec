import type { Scope } from '../expression/scope.ts'
import { positioned, ScriptError } from '../source/errors.ts'
import type { FileFinder } from '../source/file-finder.ts'
import { readScriptFile } from '../source/files.ts'
import type { JsonObject } from '../source/json.ts'
import { titleOfFile } from '../source/paths.ts'
import { isUrl, type SourceFile } from '../source/position.ts'
import { itemsOf, type Node } from '../source/tree.ts'
import { describeValue } from '../source/wording.ts'
import {
  compose,
  composeTemplate,
  fieldsOf,
  NOTHING_TO_RUN,
  type Place,
  requireCall,
  skipReason,
  tagsIn,
} from './compose.ts'
import {
  afterLateInclude,
  type Definitions,
  insideGroup,
  unknownScript,
  withBindings,
  withScript,
  withTemplate,
} from './definitions.ts'
import { checkInclude, referredFrom } from './includes.ts'
import {
  type Group,
  type Item,
  type Lane,
  type LateTest,
  type Plan,
  type Runtime,
  type Step,
  testsIn,
  withUniqueTitles,
} from './plan.ts'
import { type Row, rowsIn, rowsInFile, rowsOfValue } from './rows.ts'
import { isTemplate, readScript, type Script } from './script.ts'
import { refuseLostColumns } from './slips.ts'
import { layersOf } from './templates.ts'

export interface PlanningContext {
  readonly finder: FileFinder
  readonly parse: (file: SourceFile) => Node
  readonly vars: JsonObject
  readonly environment: Scope['environment']
}

/** Walks a file, its groups and its includes in order. */
export class Planner {
  readonly #context: PlanningContext
  #defined: Definitions
  /** Templates are composed last, since one may name a later one. */
  #fragments: (() => Step)[] = []

  constructor(context: PlanningContext, defined: Definitions) {
    this.#context = context
    this.#defined = defined
  }

  plan(walk: () => Group): Plan {
    return { root: walk(), fragments: this.#fragments.map((fragment) => fragment()) }
  }

  file(tree: Node, place: Place): Group {
    const title = titleOfFile(tree.at.file.location)
    const script = tree.members && readScript(tree)
    // A file that is one group, as it must be to have a `$schema`, is not nested inside itself.
    if (script?.keys.has('scripts') && !script.keys.has('each')) {
      const role = place.via.length === 0 ? 'file' : script.keys.has('env') ? 'group' : 'include'
      return this.#group(script, script.name ?? title, place, role)
    }
    return groupOf(
      title,
      tree,
      place,
      itemsOf(tree).flatMap((node) => this.#item(node, place)),
    )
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
      this.#fragments.push(() => composeTemplate(script, this.#layersOf(script)))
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
    return rows ? this.#rows(script, rows, place) : [this.#loopLater(script, each, place)]
  }

  /** One test for rows that are known only at run time. Like other rows, it is independent of what follows. */
  #loopLater(script: Script, each: Node, place: Place): LateTest {
    const lane: Lane = { parent: place.lane, env: [], isOneStep: !script.keys.has('scripts') }
    const draft = this.#branch(withBindings(this.#defined)).#once(script, { ...place, lane })
    const steps = testsIn(draft)
    this.#fragments.push(...steps.filter((test) => test.kind === 'step').map((step) => () => step))
    const heading =
      draft.kind === 'group'
        ? {
            ...this.#heading(draft.title, script, { ...place, lane }),
            tags: steps.flatMap(({ tags }) => tags),
            skip: place.skip ?? skipReason(script.keys.get('skip')),
          }
        : draft
    return this.#later(heading, heading.skip, async (planner, runtime) => {
      const source = String(each.value).startsWith('@') ? await runtime.loadRows(each) : undefined
      const found = source
        ? referredFrom(each.at, () => rowsInFile(source.file, this.#context.parse, source.isData))
        : rowsOfValue(runtime.expand(each), each.at)
      return planner.#rows(script, found, place)
    })
  }

  #rowsInKnownFile(each: Node): Row[] | undefined {
    const file = String(each.value).startsWith('@') ? this.#knownFile(each) : undefined
    return file && referredFrom(each.at, () => rowsInFile(file, this.#context.parse))
  }

  #rows(script: Script, rows: readonly Row[], place: Place): Item[] {
    refuseLostColumns(
      rows,
      this.#layersOf(script).flatMap(({ keys }) => fieldsOf(keys.get('env'))),
    )
    return rows.map(({ at, bindings }) => {
      const ofRow = withBindings(this.#defined, bindings)
      const lane: Lane = {
        parent: place.lane,
        env: bindings,
        rowAt: at,
        isOneStep: !script.keys.has('scripts'),
      }
      const item = this.#branch(withBindings(ofRow)).#once(script, { ...place, lane })
      const columns = bindings.map(({ name }) => name)
      return { ...item, title: ofRow.known.fillTitle(item.title, columns) }
    })
  }

  #once(script: Script, place: Place): Item {
    if (script.keys.has('scripts')) return this.#group(script, script.name ?? 'group', place)
    const step = compose(script, this.#layersOf(script), place)
    this.#defined.known.passThrough(step)
    const mayGainWork =
      step.skip === undefined || (step.skip === NOTHING_TO_RUN && script.keys.has('template'))
    if (!this.#defined.followsLateInclude || !mayGainWork) return requireCall(script, step)
    this.#fragments.push(() => step)
    return this.#later(step, undefined, async (planner) => [planner.#once(script, place)])
  }

  #group(script: Script, title: string, outer: Place, role: 'group' | 'file' | 'include' = 'group'): Group {
    // An included file that is a group only in order to have a `$schema` shares its variables, as a list would.
    const isShared = role === 'include'
    const env = fieldsOf(script.keys.get('env'))
    const place: Place = {
      via: outer.via,
      lane: isShared ? outer.lane : { parent: outer.lane, env, isFile: role === 'file' },
      tags: [...outer.tags, ...tagsIn(script.keys.get('tags'))],
      skip: outer.skip ?? skipReason(script.keys.get('skip')),
    }
    const planner = isShared ? this : this.#branch(insideGroup(this.#defined, env))
    const items = itemsOf(script.keys.get('scripts')).flatMap((node) => planner.#item(node, place))
    if (items.length === 0 && !isShared)
      throw new ScriptError('This group has no tests, only templates.', script)
    return groupOf(title, script, outer, items)
  }

  #rerun(node: Node, name: string, place: Place): Item[] {
    const { scripts, followsLateInclude } = this.#defined
    const found = scripts.find(name)
    if (found)
      return this.#branch({ ...this.#defined, templates: found.templates })
        .#script(found.script, place)
        .map((item) => ({ ...item, at: node.at }))
    if (!followsLateInclude) throw unknownScript(node, this.#defined)
    const heading = this.#heading(name, node, place)
    return [this.#later(heading, place.skip, async (planner) => planner.#rerun(node, name, place))]
  }

  #include(node: Node, reference: string, place: Place): Item[] {
    const file = this.#knownFile(node)
    if (file) return this.#enter(file, node, place)

    let inner: Planner | undefined
    const heading = this.#heading(`@${reference}`, node, place)
    const test = this.#later(heading, place.skip, async (planner, runtime) => {
      inner = planner
      return planner.#enter(await runtime.loadScript(node), node, place)
    })
    this.#defined = afterLateInclude(this.#defined, () => inner && inner.#defined)
    return [test]
  }

  #enter(file: SourceFile, { at }: Node, place: Place): Item[] {
    const via = [at, ...place.via]
    checkInclude(file, via, this.#context.finder.root)
    const group = referredFrom(at, () => {
      const tree = this.#context.parse(file)
      if (tree.items?.length === 0) throw new ScriptError('The included file has no scripts.', tree)
      return this.file(tree, { ...place, via })
    })
    return group.items.length === 0 ? [] : [{ ...group, at, via: place.via }]
  }

  /** The file that an `"@…"` string names, if it is on disk and its path does not depend on a response. */
  #knownFile({ value, at }: Node): SourceFile | undefined {
    const path = this.#defined.known.expandText(String(value).slice(1))
    if (path === undefined || isUrl(path) || isUrl(at.file.location)) return undefined
    return positioned(at, () => readScriptFile(this.#context.finder.find(path, at.file.location)))
  }

  /** A test that is planned when it runs, from the definitions as they stand here, and as late includes have added to them. */
  #later(
    heading: Omit<LateTest, 'kind' | 'plan'>,
    skip: string | undefined,
    walk: (planner: Planner, runtime: Runtime) => Promise<Item[]>,
  ): LateTest {
    const { title, at, via, lane, tags, isCleanup, isConditional } = heading
    const defined = { ...withBindings(this.#defined), followsLateInclude: false }
    const plan = async (runtime: Runtime): Promise<Plan> => {
      const planner = new Planner(this.#context, defined)
      const items = await walk(planner, runtime)
      return planner.plan(() => ({ kind: 'group', title, at, via, items }))
    }
    return { kind: 'late', title, at, via, lane, tags, skip, isCleanup, isConditional, plan }
  }

  /** What the implicit template, which applies to any script, says of a test that is not planned yet. */
  #heading(title: string, { at }: Pick<Node, 'at'>, place: Place): Step {
    const blank: Script = { at, name: title, keys: new Map() }
    return compose(blank, this.#layersOf(blank), place)
  }

  /** A planner whose definitions do not reach back here. */
  #branch(defined: Definitions): Planner {
    const branch = new Planner(this.#context, defined)
    branch.#fragments = this.#fragments
    return branch
  }

  #layersOf(script: Script): Script[] {
    return layersOf(script, this.#defined.templates, this.#defined.followsLateInclude)
  }
}

function groupOf(title: string, { at }: Pick<Node, 'at'>, { via }: Place, items: readonly Item[]): Group {
  return { kind: 'group', title, at, via, items: withUniqueTitles(items) }
}
