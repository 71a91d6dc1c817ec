import { ScriptError } from '../source/errors.ts'
import { didYouMean } from '../source/suggestions.ts'
import type { Node } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import type { KnownVariables } from './known-variables.ts'
import type { Binding } from './plan.ts'
import type { Script } from './script.ts'
import { Shelf } from './shelf.ts'
import { implicitOf, type Templates } from './templates.ts'

/** What the items so far have defined. Only `known` changes in place. */
export interface Definitions {
  readonly templates: Templates
  /** Each with the templates that it saw. */
  readonly scripts: Shelf<{ readonly script: Script; readonly templates: Templates }>
  readonly known: KnownVariables
  /** A late include may define templates, so what follows it is composed when it runs. */
  readonly followsLateInclude: boolean
}

export function nothingDefined(known: KnownVariables): Definitions {
  const templates = { shelf: new Shelf<Script>(), outerImplicit: [] }
  return { templates, scripts: new Shelf(), known, followsLateInclude: false }
}

export function withTemplate(defined: Definitions, name: string, template: Script): Definitions {
  const { templates } = defined
  return { ...defined, templates: { ...templates, shelf: templates.shelf.with({ name, value: template }) } }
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
      shelf: templates.shelf.with({ replacement: () => included()?.templates.shelf }),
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
