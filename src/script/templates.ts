import { ScriptError } from '../source/errors.ts'
import { didYouMean } from '../source/suggestions.ts'
import { itemsOf, type Node } from '../source/tree.ts'
import { listed, quote } from '../source/wording.ts'
import { IMPLICIT_TEMPLATE, TEMPLATE_SUFFIX } from './keys.ts'
import type { Script } from './script.ts'
import type { Shelf } from './shelf.ts'

/** The templates that a script can see. */
export interface Templates {
  readonly shelf: Shelf<Script>
  /** The implicit templates around its group, outermost first. One inside the group adds to them. */
  readonly outerImplicit: readonly Script[]
}

export function implicitOf({ shelf, outerImplicit }: Templates): readonly Script[] {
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
      const parent = templates.shelf.find(fullName(String(reference.value)))
      if (!parent && !mayArrive) throw unknownTemplate(reference, templates.shelf)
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

function unknownTemplate(reference: Node, templates: Shelf<Script>): ScriptError {
  const short = (name: string): string => name.slice(0, -TEMPLATE_SUFFIX.length)
  const name = fullName(String(reference.value))
  const known = templates.names().map(short)
  const hint =
    didYouMean(short(name), known) ||
    (known.length > 0
      ? ` Those defined so far: ${listed(known.map(quote))}.`
      : ` Define it earlier, with "name": ${quote(name)}.`)
  return new ScriptError(`Unknown template ${quote(String(reference.value))}.${hint}`, { at: reference.at })
}
