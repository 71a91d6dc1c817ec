// Follows a script's steps in the order of a run, but runs nothing: it only tracks which variables may be bound.
import { whyUnbound } from '../../core/engine/explain.ts'
import { CALL_VARIABLES } from '../../core/engine/step-run.ts'
import {
  connectionIn,
  connectionName,
  unboundError,
  unknownConnection,
  Variables,
} from '../../core/engine/variables.ts'
import { withPosition } from '../../core/errors.ts'
import type { Branch, StepInfo } from '../../core/plan.ts'
import type { Handler } from '../../core/plugin.ts'
import type { Position } from '../../core/syntax/position.ts'
import { itemsOf, type Node, nodeAt } from '../../core/syntax/tree.ts'
import {
  asAssertion,
  type Call,
  type ComposedStep,
  namesBoundBy,
  namesBoundByKey,
  type StreamAction,
} from '../compose.ts'
import type { Binding } from '../keys.ts'
import type { Unbound } from '../placeholders/fill.ts'
import type { Deferred, Outline } from '../planner.ts'
import type { HandlerTable, Invocation, Registry } from '../registry.ts'
import { namedBodyForm } from '../request.ts'
import { BoundNames } from './bound-names.ts'
import { ASSERTIONS, BINDERS, BODIES, COMPANIONS, type Inspections } from './built-ins.ts'
import { Inspector, isFileReference, type Surroundings } from './inspector.ts'

interface ScriptContext extends Surroundings {
  readonly registry: Registry
  /** What the options and the setup files bind. */
  readonly bound: BoundNames
  /** A part of the script did not load, so a variable may seem unbound only because of that. */
  readonly isIncomplete: boolean
}

/** Reports the script's mistakes, and returns the variables that it may bind anywhere. */
export function inspectScript(outline: Outline, context: ScriptContext): BoundNames {
  const walk = new Walk(outline, context)
  for (const entry of outline.entries) {
    if ('reference' in entry) walk.deferred(entry)
    else walk.step(entry)
  }
  return walk.everything
}

const RESPONSE_VARIABLES: readonly string[] = [...CALL_VARIABLES, 'status']

class Walk {
  readonly everything: BoundNames
  readonly #outline: Outline
  readonly #context: ScriptContext
  readonly #branches = new Map<Branch | undefined, BoundNames>()
  readonly #reported = new Set<string>()
  #steps: Map<ComposedStep, StepInfo> | undefined

  constructor(outline: Outline, context: ScriptContext) {
    this.#outline = outline
    this.#context = context
    this.everything = new BoundNames(context.bound)
    this.#branches.set(undefined, new BoundNames(context.bound))
  }

  /** An include or rows that are known only at run time. */
  deferred({ reference, branch }: Deferred): void {
    const bound = this.#boundIn(branch)
    const inspector = this.#inspector(bound)
    if (isFileReference(reference)) inspector.file(reference)
    else inspector.value(reference)
    this.#bind(bound, isFileReference(reference) ? undefined : ['item'])
  }

  step(step: ComposedStep): void {
    const { assertions, binders } = this.#context.registry
    const bound = this.#boundIn(step.branch)
    // The step's own view also has its title, and the variables that it treats as optional.
    const own = new BoundNames(bound)
    const inspector = this.#inspector(own, step)
    // A skipped step often waits for a variable or a file.
    if (step.skip !== undefined) return this.#bind(bound, namesBoundBy(step))

    own.add('name')
    this.#bindings(step.env, bound, inspector)
    for (const condition of step.conditions)
      if (typeof condition.value === 'string') inspector.code(condition)
    const inspectAll = (
      items: readonly Node[],
      table: HandlerTable<void>,
      inspections: Inspections,
    ): void => {
      for (const invocation of items.flatMap((item) => resolve(table, item)))
        this.#invocation(invocation, inspections, inspector, bound)
    }
    inspectAll(step.preconditions, assertions, ASSERTIONS)
    // The title is never sent in place of a variable.
    own.delete('name')
    if (step.call) this.#call(step.call, inspector, bound)
    if (step.stream) this.#stream(step.stream, inspector, bound)
    own.add('name')
    this.#bind(bound, namesBoundBy({ ...step, binders: [] }))
    inspectAll(step.stream?.where ?? [], assertions, ASSERTIONS)
    for (const item of step.binders) {
      for (const invocation of resolve(binders, item)) {
        this.#invocation(invocation, BINDERS, inspector, bound)
        this.#bind(bound, namesBoundByKey(invocation.definition.name, invocation.argument.value))
      }
    }
    this.#bind(bound, namesBoundBy(step))
    inspectAll([...step.status, ...step.assertions], assertions, ASSERTIONS)
  }

  #call(
    { method, url, headers, query, body, auth, timeout }: Call,
    inspector: Inspector,
    bound: BoundNames,
  ): void {
    const { registry } = this.#context
    for (const node of [url, timeout ?? []].flat()) inspector.value(node, 'fail')
    // Only the last field of a name is filled, so an earlier one may well have an unbound variable.
    for (const fields of [headers.map((each) => ({ ...each, name: each.name.toLowerCase() })), query])
      for (const value of new Map(fields.map((each) => [each.name, each.value])).values())
        inspector.value(value, 'fail')

    inspector.text(method, url, 'fail')
    this.#body(body, inspector, bound)
    for (const invocation of auth ? resolve(registry.auth, auth) : [])
      this.#invocation(invocation, {}, inspector, bound, 'fail')
  }

  #stream({ name, at, body, none, timeout }: StreamAction, inspector: Inspector, bound: BoundNames): void {
    inspector.variable(connectionName(name), { value: name, at })
    for (const node of [none ?? [], timeout ?? []].flat()) inspector.value(node)
    this.#body(body, inspector, bound)
  }

  #body(body: Node | undefined, inspector: Inspector, bound: BoundNames): void {
    const form = body && namedBodyForm(body, this.#context.registry)
    if (form) this.#invocation(form, BODIES, inspector, bound)
    else if (body) inspector.json(body)
  }

  #invocation(
    { definition, argument, companions }: Invocation<unknown>,
    inspections: Inspections,
    inspector: Inspector,
    bound: BoundNames,
    unbound: Unbound = 'keep',
  ): void {
    // Only a built-in has a schema. A plugin's handler may read its argument in any way.
    if (!('schema' in definition)) return this.#bind(bound, mayBind(definition.run) ? undefined : [])
    const inspect = (node: Node, table: Inspections, key: string): void =>
      Object.hasOwn(table, key) && table[key] ? table[key](node, inspector) : inspector.value(node, unbound)
    for (const [key, node] of companions) inspect(node, COMPANIONS, key)
    if (!definition.nested) return inspect(argument, inspections, definition.name)

    const paths = argument.items || definition.name === 'not' ? definition.nested(argument.value) : []
    for (const inner of paths.flatMap((path) =>
      resolve(this.#context.registry.assertions, asAssertion(nodeAt(argument, path))),
    )) {
      if (inner.definition.name !== 'bound') this.#invocation(inner, inspections, inspector, bound)
      else for (const { value } of itemsOf(inner.argument)) inspector.optional(String(value))
    }
  }

  #bindings(bindings: readonly Binding[], bound: BoundNames, inspector: Inspector): void {
    for (const { name, value, isData } of bindings) {
      if (!isData) inspector.value(value)
      this.#bind(bound, [name])
    }
  }

  /** `undefined` stands for any names. */
  #bind(bound: BoundNames, names: readonly string[] | undefined): void {
    for (const each of [bound, this.everything]) {
      if (names) for (const name of names) each.add(name)
      else each.addAnything()
    }
  }

  #boundIn(branch: Branch | undefined): BoundNames {
    let bound = this.#branches.get(branch)
    if (bound) return bound
    this.#branches.set(branch, (bound = new BoundNames(this.#boundIn(branch?.parent))))
    const bindings = branch && this.#outline.bindings.get(branch)
    this.#bindings(bindings ?? [], bound, this.#inspector(new BoundNames(bound)))
    return bound
  }

  #inspector(bound: BoundNames, step?: ComposedStep): Inspector {
    return new Inspector(this.#context, bound, (reference, at) =>
      this.#reportUnbound(reference, at, bound, step),
    )
  }

  #reportUnbound(reference: string, at: Position, bound: BoundNames, step: ComposedStep | undefined): void {
    const { isIncomplete, report } = this.#context
    const root = reference.replace(/[.[].*/s, '')
    if (isIncomplete && (this.#reported.has(root) || RESPONSE_VARIABLES.includes(root))) return
    this.#reported.add(root)

    const variables = new Variables([])
    for (const name of bound.names()) variables.provide(name, () => null)
    this.#steps ??= new Map(
      this.#outline.entries.flatMap((each) =>
        'reference' in each ? [] : [[each, { ...each, binds: namesBoundBy(each) }]],
      ),
    )
    const info = step && this.#steps.get(step)
    const reason = info ? whyUnbound(reference, info, [...this.#steps.values()]) : ''
    const connection = connectionIn(reference)
    const error =
      connection === undefined
        ? unboundError(reference, variables.explainMissing(reference))
        : unknownConnection(
            connection,
            bound.names().flatMap((name) => connectionIn(name) ?? []),
          )
    error.message += reason
    report(withPosition(error, at))
  }
}

/** Validation has reported the keys that are unknown. */
function resolve<Result>(table: HandlerTable<Result>, item: Node): Invocation<Result>[] {
  return table.resolve(item, () => undefined)
}

/** False only for a handler that plainly takes no more from its context than what cannot bind or write. */
function mayBind(handler: Handler<unknown>): boolean {
  const source = String(handler)
  const hasOnlyPlainParameters = /^[\w\s*]*\(\s*[\w$]*\s*(?:,\s*\{[\w\s,:]*\}\s*)?\)/.test(source)
  return !hasOnlyPlainParameters || /\b(?:variables|write|attempt|arguments|native code)\b/.test(source)
}
