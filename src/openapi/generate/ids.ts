import { UniqueNames } from '../../core/collections.ts'
import { toText } from '../../core/json/convert.ts'
import type { Json } from '../../core/json/value.ts'
import type { Operation } from '../operations.ts'
import type { Authentication } from './authentication.ts'
import { type Link, pointerOf } from './links.ts'
import { literal, normalize, variableName, wordsOf } from './names.ts'
import { pathPrefixOf, pathSegmentOf } from './request.ts'
import { isSafe, type Resource, type Resources } from './resources.ts'
import { Schema } from './schema.ts'
import { type Parameter, parametersOf, toExpression, toJsonPath } from './signature.ts'
import type { Binding, Step } from './step.ts'
import { type Property, ValueGenerator } from './values.ts'
import { userVariable } from './variables.ts'

/** Returns an operation's step, and adds it to the script if needed. Undefined if it cannot run first. */
type EarlierStep = (operation: Operation) => Step | undefined

/** Tracks the ids in one script: which step binds each id, and where the other steps use it. */
export class Ids {
  readonly #resources: Resources
  readonly #authentication: Authentication
  readonly #earlierStep: EarlierStep
  readonly #variables = new Map<string, string>()
  readonly #names: UniqueNames

  constructor(resources: Resources, authentication: Authentication, earlier: EarlierStep) {
    this.#resources = resources
    this.#authentication = authentication
    this.#earlierStep = earlier
    // A cleanup must never find the user's value in the place of an id that was not bound.
    this.#names = new UniqueNames(resources.parameterNames.map(variableName), (name, count) => name + count)
  }

  fillUrl(step: Step): void {
    const { path } = step.operation
    const parameters = step.attempt(() => parametersOf(step.operation)) ?? []
    for (const { 0: whole, 1: name = '', index } of path.replace(/#.*/s, '').matchAll(/\{([^{}]*)\}/g)) {
      const parameter = parameters.find((each) => each.place === 'path' && each.name === name)
      const resource = this.#resources.at(path.slice(0, index + whole.length))
      const text = step.attempt(() => this.#segment(step, name, parameter, resource))
      step.segments.set(name, text ?? `{${variableName(name)}}`)
    }
    this.#followRename(step)
  }

  /** Overrides a property that is the id of the step's own resource, or that refers to another resource. */
  override(step: Step, { name, schema, depth, fill }: Property): Json | undefined {
    const isOwnId = (resource: Resource): boolean => depth === 1 && resource.idNames.includes(normalize(name))
    const created = this.#resources.createdBy(step.operation)
    if (created && isOwnId(created)) {
      if (created.creation?.idFrom === 'response') return fill(true)
      const variable = this.variableOf(created)
      if (!step.env.has(variable)) step.env.set(variable, fill(true))
      return placeholderOf(variable, schema)
    }
    const subject = this.#resources.at(step.operation.path)
    // A slug is made from the title, so two records with one title may collide.
    if (name === 'title' && depth > 0 && (created ?? subject)?.idNames.includes('slug')) return fill(true)
    const resource = subject && isOwnId(subject) ? subject : this.#resources.referredToBy(name)
    const creator = resource && this.creatorOf(resource)
    if (!resource || !creator) return undefined
    step.needs.add(creator)
    return placeholderOf(this.variableOf(resource), schema)
  }

  /** The text that an OpenAPI link gives a parameter. */
  linked(step: Step, place: string, name: string): string | undefined {
    for (const link of this.#resources.links.to(step.operation, place, name)) {
      const source = this.#earlierStep(link.source)
      const text = source && this.#follow(link, source, name, place === 'path')
      if (!source || text === undefined) continue
      step.needs.add(source)
      return text
    }
    return undefined
  }

  /** Makes the script create the resource, and bind its id. */
  creatorOf(resource: Resource): Step | undefined {
    const { creation } = resource
    const step = creation && this.#earlierStep(creation.operation)
    if (!creation || !step) return undefined
    const variable = this.variableOf(resource)
    if (creation.idPath) step.bindings.set(variable, ['jsonPath', toJsonPath(creation.idPath)])
    else if (creation.idFrom === 'location')
      step.bindings.set(variable, ['headers', ['Location', '[^?#]*/([^/?#]+).*']])
    else if (!step.env.has(variable)) return undefined
    step.heading ??= `With a new ${wordsOf(resource.noun).join(' ')}`
    return step
  }

  variableOf({ route, noun, parameter }: Resource, prefix = 'new'): string {
    const wanted = normalize(parameter).startsWith(normalize(noun)) ? parameter : `${noun} ${parameter}`
    return this.#variable(`${prefix} ${route}`, `${prefix} ${wanted}`)
  }

  #variable(key: string, wanted: string): string {
    const variable = this.#variables.get(key) ?? this.#names.take(variableName(wanted))
    this.#variables.set(key, variable)
    return variable
  }

  #segment(step: Step, name: string, parameter?: Parameter, resource?: Resource): string {
    const { operation } = step
    const prefix = parameter ? pathPrefixOf(parameter) : ''
    const use = (variable: string): string => `${prefix}{${variable}}`
    if (resource?.creation?.operation === operation) {
      const schema = parameter?.schema ?? new Schema(operation.document)
      const variable = this.variableOf(resource)
      const generator = new ValueGenerator(() => undefined, true)
      step.env.set(variable, generator.value(schema, name, parameter?.example, true))
      return use(variable)
    }
    // A link to what the script creates has already been taken into account in the resource.
    const links = this.#resources.links.to(operation, 'path', name)
    const isOwn = links.some(({ source }) => source === resource?.creation?.operation)
    const linked = isOwn ? undefined : this.linked(step, 'path', name)
    if (linked !== undefined) return prefix + linked

    const creator = resource && this.creatorOf(resource)
    if (resource && creator) {
      const variable = this.variableOf(resource)
      const chosen = creator.env.get(variable)
      step.needs.add(creator)
      step.subject = { creator, variable }
      // An id that is the same on each run may be that of a record which was there before.
      if (chosen === undefined || toText(chosen).includes('{=')) step.ownParameters.add(name)
      return use(variable)
    }
    const user = this.#authentication.userFor(step, name)
    if (user) {
      step.ownParameters.add(name)
      return use(user)
    }
    const given = parameter && pathSegmentOf(parameter)
    if (given !== undefined) return literal(given)

    // A listed resource is someone else's data, so the script may only read it or add a child to it.
    const isHarmless = isSafe(operation) || this.#targetsChildOf(resource, operation)
    const listing = isHarmless ? resource?.listing : undefined
    const list = listing && this.#earlierStep(listing.operation)
    if (resource && listing && list) {
      const variable = this.variableOf(resource, 'first')
      list.bindings.set(variable, ['jsonPath', toJsonPath(listing.path)])
      list.heading ??= `With the first ${wordsOf(resource.noun).join(' ')}`
      step.needs.add(list)
      return use(variable)
    }
    return use(userVariable(step, name, resource?.noun))
  }

  #follow(
    { source: operation, value }: Link,
    source: Step,
    name: string,
    isInUrl: boolean,
  ): string | undefined {
    const constant = (text: string): string => (isInUrl ? encodeURIComponent(text) : literal(text))
    const evaluate = (expression: string): string | undefined => {
      const [, place, key = ''] = /^\$request\.(path|query|header)\.(.+)/s.exec(expression) ?? []
      if (place === 'path') return source.segments.get(key)
      const fields = place === 'query' ? source.query : source.headers
      const sent = place && fields.find(([each]) => each.toLowerCase() === key.toLowerCase())?.[1]
      const binding = bindingFor(expression)
      if (sent === undefined && !binding) return undefined
      const variable = this.#variable(`${operation.method} ${operation.path} ${expression}`, `linked ${name}`)
      if (binding) source.bindings.set(variable, binding)
      else if (sent !== `{@${variable}@}` && sent !== undefined) {
        // The value may differ each time that it is filled, so both steps read it from one variable.
        source.env.set(variable, sent)
        for (const field of fields)
          if (field[0].toLowerCase() === key.toLowerCase()) field[1] = `{@${variable}@}`
      }
      return `{${variable}}`
    }
    const text = toText(value)
    if (text.startsWith('$')) return evaluate(text)
    const parts = text.split(/\{(\$[^{}]+)\}/).map((part, index) => (index % 2 ? evaluate : constant)(part))
    return parts.includes(undefined) ? undefined : parts.join('')
  }

  /** An update may change a slug or a name, and the steps after it need the new one. */
  #followRename(step: Step): void {
    const { operation, subject } = step
    const path = subject && this.#resources.renamedIdIn(operation)
    if (!subject || !path || !step.url.replace(/\/$/, '').endsWith(`{${subject.variable}}`)) return
    const renamed = toExpression(path, 'responseBody')
    step.bindings.set(subject.variable, [
      'javascript',
      `responseStatus < 300 ? ${renamed} : ${subject.variable}`,
    ])
    step.renames = true
  }

  #targetsChildOf(parent: Resource | undefined, operation: Operation): boolean {
    const subject =
      this.#resources.createdBy(operation) ?? this.#resources.at(operation.path.replace(/[^}]*$/, ''))
    return subject !== parent && subject?.creation !== undefined
  }
}

function bindingFor(expression: string): Binding | undefined {
  const [received, sent] = [pointerOf(expression, '$response.body'), pointerOf(expression, '$request.body')]
  if (received) return ['jsonPath', toJsonPath(received)]
  if (sent) return ['javascript', toExpression(sent, 'requestBody')]
  const header = /^\$response\.header\.([\w-]+)$/.exec(expression)?.[1]
  return header === undefined ? undefined : ['headers', header]
}

function placeholderOf(variable: string, { type }: Schema): string {
  return type === 'string' ? `{${variable}}` : `{@${variable}@}`
}
