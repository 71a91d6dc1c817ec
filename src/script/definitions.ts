import { type Report, ScriptError } from '../core/errors.ts'
import { itemsOf, type Node } from '../core/syntax/tree.ts'
import { didYouMean, formatList, quote } from '../core/wording.ts'
import { type Binding, IMPLICIT_TEMPLATE, type ParsedStep, TEMPLATE_SUFFIX } from './keys.ts'
import type { KnownVariables } from './known-variables.ts'

/** The templates, named steps and variables defined up to one point in a script. Only `known` is mutable. */
export interface Definitions {
  readonly templates: Templates
  /** The named steps, each with the templates that were visible to it. */
  readonly steps: NameTable<{ readonly step: ParsedStep; readonly templates: Templates }>
  readonly known: KnownVariables
  /** A deferred include may define templates, so the steps after it are composed at run time. */
  readonly followsDeferredInclude: boolean
}

export function emptyDefinitions(known: KnownVariables): Definitions {
  const templates = { byName: new NameTable<ParsedStep>(), outerImplicit: [] }
  return { templates, steps: new NameTable(), known, followsDeferredInclude: false }
}

export function withTemplate(defined: Definitions, name: string, template: ParsedStep): Definitions {
  const { templates } = defined
  return { ...defined, templates: { ...templates, byName: templates.byName.with({ name, value: template }) } }
}

export function withStep(defined: Definitions, name: string, step: ParsedStep): Definitions {
  const { steps, templates } = defined
  return { ...defined, steps: steps.with({ name, value: { step, templates } }) }
}

/** Copies the known variables for a row or a deferred step, so that what it binds does not affect the original. */
export function withBindings(defined: Definitions, bindings: readonly Binding[] = []): Definitions {
  return { ...defined, known: defined.known.with(bindings) }
}

export function insideGroup(defined: Definitions, env: readonly Binding[]): Definitions {
  const { templates } = defined
  return { ...withBindings(defined, env), templates: { ...templates, outerImplicit: implicitOf(templates) } }
}

/** `included` returns the definitions at the end of the include, once it has run. */
export function afterDeferredInclude(
  { templates, steps, known }: Definitions,
  included: () => Definitions | undefined,
): Definitions {
  known.forgetAll()
  return {
    templates: {
      ...templates,
      byName: templates.byName.with({ replacement: () => included()?.templates.byName }),
    },
    steps: steps.with({ replacement: () => included()?.steps }),
    known,
    followsDeferredInclude: true,
  }
}

export function unknownStep(reference: Node, { steps }: Definitions): ScriptError {
  const name = String(reference.value)
  const hint = didYouMean(name, steps.names()) || ` To run a file, write ${quote(`@${name}`)}.`
  return new ScriptError(`No earlier step is named ${quote(name)}.${hint}`, reference)
}

/** The templates that a step can see. */
interface Templates {
  readonly byName: NameTable<ParsedStep>
  /** The implicit templates of the enclosing groups, outermost first. A group's own is added to them. */
  readonly outerImplicit: readonly ParsedStep[]
}

function implicitOf({ byName, outerImplicit }: Templates): readonly ParsedStep[] {
  const latest = byName.find(IMPLICIT_TEMPLATE)
  return latest && !outerImplicit.includes(latest) ? [...outerImplicit, latest] : outerImplicit
}

/**
 * Returns the step's templates, farthest first and without duplicates, followed by the step itself.
 * An unknown template is reported, and left out.
 */
export function layersOf(step: ParsedStep, templates: Templates, report: Report): ParsedStep[] {
  const layers = new Set<ParsedStep>()
  const add = (layer: ParsedStep, trail: ParsedStep[]): void => {
    for (const reference of itemsOf(layer.keys.get('template'))) {
      const parent = templates.byName.find(fullName(String(reference.value)))
      if (!parent) report(unknownTemplate(reference, templates.byName))
      if (!parent || layers.has(parent)) continue
      if (trail.includes(parent)) {
        const cycle = [...trail.slice(trail.indexOf(parent)), parent].map(({ name }) => name).join(' → ')
        throw new ScriptError(`These templates form a cycle: ${cycle}.`, { at: reference.at })
      }
      add(parent, [...trail, parent])
    }
    layers.add(layer)
  }
  for (const root of [...implicitOf(templates), step]) add(root, [root])
  return [...layers]
}

function fullName(name: string): string {
  return name.endsWith(TEMPLATE_SUFFIX) ? name : name + TEMPLATE_SUFFIX
}

function unknownTemplate(reference: Node, templates: NameTable<ParsedStep>): ScriptError {
  const short = (name: string): string => name.slice(0, -TEMPLATE_SUFFIX.length)
  const name = fullName(String(reference.value))
  const known = templates.names().map(short)
  const hint =
    didYouMean(short(name), known) ||
    (known.length > 0
      ? ` The templates defined so far are ${formatList(known.map(quote))}.`
      : ` Define it earlier, with "name": ${quote(name)}.`)
  return new ScriptError(`Unknown template ${quote(String(reference.value))}.${hint}`, { at: reference.at })
}

type Entry<Value> =
  | { readonly name: string; readonly value: Value }
  /** Once a deferred include has run, its table (the earlier entries plus its own) replaces the earlier entries. */
  | { readonly replacement: () => NameTable<Value> | undefined }

/** An immutable map of names. `with` returns a new table, so each point in a script can keep its own. */
class NameTable<Value> {
  readonly #top: { readonly entry: Entry<Value>; readonly below: NameTable<Value> } | undefined

  constructor(top?: { entry: Entry<Value>; below: NameTable<Value> }) {
    this.#top = top
  }

  with(entry: Entry<Value>): NameTable<Value> {
    return new NameTable({ entry, below: this })
  }

  /** Returns the latest value with that name. */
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
