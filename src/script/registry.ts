// Finds the plugin handler for each key in an assertion, a binder, a body or an `auth` object.
import type { StepRun } from '../core/engine/step-run.ts'
import { type Report, ScriptError, throwFirst } from '../core/errors.ts'
import type { Credentials } from '../core/http/messages.ts'
import type { Json, JsonObject } from '../core/json/value.ts'
import type { Body, Definition, FullDefinition, Plugin } from '../core/plugin.ts'
import type { Position } from '../core/syntax/position.ts'
import { errorAt, type Node, nodeAt, positionOf, repeatedKey } from '../core/syntax/tree.ts'
import { formatList, quote, unknownName } from '../core/wording.ts'
import { hintForAssertion, hintForBinder } from './lint/scripts.ts'
import { viewOf } from './scope.ts'

interface Registered<Result> extends FullDefinition<Result> {
  readonly name: string
  /** Converts a value to what this handler's plugin expects to see. */
  readonly view: (value: Json) => Json
}

/** A handler with its argument, such as `"status": 200`. */
export interface Invocation<Result> {
  readonly definition: Registered<Result>
  readonly argument: Node
  /** The sibling keys that configure the handler, such as `from`, spelled as in its definition. */
  readonly companions: ReadonlyMap<string, Node>
}

/** Suggests what to write instead of an unknown key, if it is a common mistake. */
type Hint = (key: string, value: Json) => string | undefined

/** The handlers of one kind, by name in any letter case. */
export class HandlerTable<Result> {
  readonly #noun: string
  readonly #commonKeys: readonly string[]
  readonly #hint: Hint
  readonly #byName = new Map<string, Registered<Result>>()
  readonly #resolved = new WeakMap<Node, Invocation<Result>[]>()

  constructor(noun: string, commonKeys: readonly string[], hint: Hint = () => undefined) {
    this.#hint = hint
    this.#noun = noun
    this.#commonKeys = commonKeys
  }

  add(
    definitions: Readonly<Record<string, Definition<Result>>> | undefined,
    view: (value: Json) => Json,
  ): void {
    for (const [name, definition] of Object.entries(definitions ?? {})) {
      const full = typeof definition === 'function' ? { run: definition } : definition
      this.#byName.set(name.toLowerCase(), { ...full, name, view })
    }
  }

  get(name: string): Registered<Result> | undefined {
    return this.#byName.get(name.toLowerCase())
  }

  /** Every key of `item` must be the name of a handler, or a companion of one of those handlers. */
  resolve(item: Node, report = throwFirst): Invocation<Result>[] {
    let invocations = this.#resolved.get(item)
    if (!invocations) this.#resolved.set(item, (invocations = this.#resolveUncached(item, report)))
    return invocations
  }

  #resolveUncached(item: Node, report: Report): Invocation<Result>[] {
    const members = new Map<string, Node>()
    for (const [key, node] of item.members ?? []) {
      const earlier = members.get(key.toLowerCase())
      if (earlier) report(repeatedKey(key, positionOf(earlier), positionOf(node)))
      members.set(key.toLowerCase(), node)
    }
    const named = [...members].flatMap(([key, argument]) => {
      const definition = this.#byName.get(key)
      return definition
        ? [{ definition, argument, accepts: [...(definition.companions ?? []), ...this.#commonKeys] }]
        : []
    })
    const accepted = [...named.flatMap(({ accepts }) => accepts), ...this.#commonKeys]
    const isKnown = (key: string): boolean =>
      this.get(key) !== undefined || accepted.some((name) => sameKey(name, key))
    const unknown = [...(item.members ?? [])].filter(([key]) => !isKnown(key))
    for (const [key, node] of unknown) report(this.#unknown(key, node, named.length > 0 ? accepted : []))
    if (named.length === 0 && unknown.length === 0)
      report(
        new ScriptError(
          `This object has no ${this.#noun} key. Expected one of ${this.#names().join(', ')}.`,
          item,
        ),
      )

    return named.map(({ definition, argument, accepts }) => {
      const present = accepts.flatMap((name) => {
        const node = members.get(name.toLowerCase())
        return node ? [[name, node] as const] : []
      })
      return { definition, argument, companions: new Map(present) }
    })
  }

  #unknown(key: string, node: Node, companions: readonly string[]): ScriptError {
    const hint = this.#hint(key, node.value)
    const owners = [...this.#byName.values()]
      .filter((each) => each.companions?.some((name) => sameKey(name, key)))
      .map(({ name }) => quote(name))
    const message = hint
      ? `Unknown ${this.#noun} ${quote(key)}. ${hint}`
      : owners.length > 0
        ? `${quote(key)} can only be used next to ${formatList(owners, 'or')}.`
        : unknownName(companions.length > 0 ? 'key' : this.#noun, key, [...companions, ...this.#names()])
    return errorAt(node, message, 'UNKNOWN_KEY')
  }

  #names(): string[] {
    return [...this.#byName.values()].map(({ name }) => name)
  }
}

function sameKey(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase()
}

const COMMENT_KEYS = ['doc', 'ignore']
const BINDER_KEYS = ['secret', 'wrap', 'unwrap', ...COMMENT_KEYS]

/** The handlers of all plugins. If two plugins define the same name, the later one wins. */
export class Registry {
  readonly assertions = new HandlerTable<void>('assertion', COMMENT_KEYS, hintForAssertion)
  readonly binders = new HandlerTable<void>('binder', BINDER_KEYS, hintForBinder)
  readonly bodies = new HandlerTable<Body>('body', [])
  readonly auth = new HandlerTable<Credentials>('authentication', ['doc'])

  constructor(plugins: readonly Plugin[]) {
    for (const plugin of plugins) {
      const view = viewOf(plugin)
      this.assertions.add(plugin.assertions, view)
      this.binders.add(plugin.binders, view)
      this.bodies.add(plugin.bodies, view)
      this.auth.add(plugin.auth, view)
    }
  }
}

const registries = new WeakMap<readonly Plugin[], Registry>()

export function registryFor(plugins: readonly Plugin[]): Registry {
  let registry = registries.get(plugins)
  if (!registry) registries.set(plugins, (registry = new Registry(plugins)))
  return registry
}

export function registryOf({ session }: StepRun): Registry {
  return registryFor(session.config.plugins)
}

export function companionValues({ definition, companions }: Invocation<unknown>): JsonObject {
  return Object.fromEntries([...companions].map(([name, { value }]) => [name, definition.view(value)]))
}

/** The position of the part of the argument, or of the companion, that a handler's error is about. */
export function locateError(error: unknown, { argument, companions }: Invocation<unknown>): Position {
  const path = error instanceof ScriptError ? error.path : []
  const inArgument = nodeAt(argument, path)
  const companion = inArgument === argument ? companions.get(String(path[0])) : undefined
  return positionOf(companion ? nodeAt(companion, path.slice(1)) : inArgument)
}
