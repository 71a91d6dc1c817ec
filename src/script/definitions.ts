import { ScriptError } from '../core/errors.ts'
import { itemsOf, type Node } from '../core/syntax/tree.ts'
import { didYouMean, formatList, quote } from '../core/wording.ts'
import { type Binding, IMPLICIT_TEMPLATE, type Script, TEMPLATE_SUFFIX } from './keys.ts'
import type { KnownVariables } from './known-variables.ts'

/** What the items so far have defined. Only `known` changes in place. */
export interface Definitions {
  readonly templates: Templates
  /** Each with the templates that it saw. */
  readonly scripts: NameTable<{ readonly script: Script; readonly templates: Templates }>
  readonly known: KnownVariables
  /** A late include may define templates, so what follows it is composed when it runs. */
  readonly followsLateInclude: boolean
}

export function nothingDefined(known: KnownVariables): Definitions {
  const templates = { byName: new NameTable<Script>(), outerImplicit: [] }
  return { templates, scripts: new NameTable(), known, followsLateInclude: false }
}

export function withTemplate(defined: Definitions, name: string, template: Script): Definitions {
  const { templates } = defined
  return { ...defined, templates: { ...templates, byName: templates.byName.with({ name, value: template }) } }
}

export function withScript(defined: Definitions, name: string, script: Script): Definitions {
  const { scripts, templates } = defined
  return { ...defined, scripts: scripts.with({ name, value: { script, templates } }) }
}

/** For a row, or with none for a test that is planned later: what it binds does not reach back. */
export function withBindings(defined: Definitions, bindings: readonly Binding[] = []): Definitions {
  return { ...defined, known: defined.known.with(bindings) }
}

export function insideGroup(defined: Definitions, env: readonly Binding[]): Definitions {
  const { templates } = defined
  return { ...withBindings(defined, env), templates: { ...templates, outerImplicit: implicitOf(templates) } }
}

/** `included` gives what stood defined at the end of the include, once it has run. */
export function afterLateInclude(
  { templates, scripts, known }: Definitions,
  included: () => Definitions | undefined,
): Definitions {
  known.forgetAll()
  return {
    templates: {
      ...templates,
      byName: templates.byName.with({ replacement: () => included()?.templates.byName }),
    },
    scripts: scripts.with({ replacement: () => included()?.scripts }),
    known,
    followsLateInclude: true,
  }
}

export function unknownScript(reference: Node, { scripts }: Definitions): ScriptError {
  const name = String(reference.value)
  const hint = didYouMean(name, scripts.names()) || ` To run a file, write ${quote(`@${name}`)}.`
  return new ScriptError(`No earlier script is named ${quote(name)}.${hint}`, reference)
}

/** The templates that a script can see. */
interface Templates {
  readonly byName: NameTable<Script>
  /** The implicit templates around its group, outermost first. One inside the group adds to them. */
  readonly outerImplicit: readonly Script[]
}

function implicitOf({ byName: shelf, outerImplicit }: Templates): readonly Script[] {
  const latest = shelf.find(IMPLICIT_TEMPLATE)
  return latest && !outerImplicit.includes(latest) ? [...outerImplicit, latest] : outerImplicit
}

/**
 * The script's templates, the farthest first and each once, and then the script.
 * With `mayArrive`, a template that is not there yet is passed over: a late include may bring it.
 */
export function layersOf(script: Script, templates: Templates, mayArrive = false): Script[] {
  const layers = new Set<Script>()
  const add = (layer: Script, trail: Script[]): void => {
    for (const reference of itemsOf(layer.keys.get('template'))) {
      const parent = templates.byName.find(fullName(String(reference.value)))
      if (!parent && !mayArrive) throw unknownTemplate(reference, templates.byName)
      if (!parent || layers.has(parent)) continue
      if (trail.includes(parent)) {
        const cycle = [...trail.slice(trail.indexOf(parent)), parent].map(({ name }) => name).join(' → ')
        throw new ScriptError(`These templates form a cycle: ${cycle}.`, { at: reference.at })
      }
      add(parent, [...trail, parent])
    }
    layers.add(layer)
  }
  for (const root of [...implicitOf(templates), script]) add(root, [root])
  return [...layers]
}

function fullName(name: string): string {
  return name.endsWith(TEMPLATE_SUFFIX) ? name : name + TEMPLATE_SUFFIX
}

function unknownTemplate(reference: Node, templates: NameTable<Script>): ScriptError {
  const short = (name: string): string => name.slice(0, -TEMPLATE_SUFFIX.length)
  const name = fullName(String(reference.value))
  const known = templates.names().map(short)
  const hint =
    didYouMean(short(name), known) ||
    (known.length > 0
      ? ` Those defined so far: ${formatList(known.map(quote))}.`
      : ` Define it earlier, with "name": ${quote(name)}.`)
  return new ScriptError(`Unknown template ${quote(String(reference.value))}.${hint}`, { at: reference.at })
}

type Entry<Value> =
  | { readonly name: string; readonly value: Value }
  /** Stands for all earlier entries once a late include has run, and has added its own. */
  | { readonly replacement: () => NameTable<Value> | undefined }

/** Named things as they stood at one point of a file. Adding gives a new shelf, so an old one stays true. */
class NameTable<Value> {
  readonly #top: { readonly entry: Entry<Value>; readonly below: NameTable<Value> } | undefined

  constructor(top?: { entry: Entry<Value>; below: NameTable<Value> }) {
    this.#top = top
  }

  with(entry: Entry<Value>): NameTable<Value> {
    return new NameTable({ entry, below: this })
  }

  /** The latest of that name. */
  find(wanted: string): Value | undefined {
    for (const { name, value } of this.#latestFirst()) if (name === wanted) return value
    return undefined
  }

  names(): string[] {
    return [...new Set([...this.#latestFirst()].map(({ name }) => name))].toReversed()
  }

  *#latestFirst(): Generator<{ name: string; value: Value }> {
    for (let top = this.#top; top;) {
      const { entry, below } = top
      if ('name' in entry) yield entry
      top = (('replacement' in entry && entry.replacement()) || below).#top
    }
  }
}
