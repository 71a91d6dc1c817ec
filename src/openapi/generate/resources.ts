import { UniqueNames } from '../../core/collections.ts'
import type { Json, Path } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import { type Operation, responsesOf } from '../operations.ts'
import { literal, normalize, singular, variableName, wordsOf } from './names.ts'
import { pathSegmentOf } from './request.ts'
import { Schema } from './schema.ts'
import {
  type Parameter,
  parametersOf,
  readableNames,
  requestBodyOf,
  responseSchema,
  successResponse,
  toJsonPath,
} from './signature.ts'
import { attempt, SkipError, type Step, titleOf } from './step.ts'
import { type Property, ValueGenerator } from './values.ts'

interface Creation {
  readonly operation: Operation
  /** Where the new id comes from: the server returns it, or the request chooses it. */
  readonly idFrom: 'response' | 'location' | 'body' | 'url'
  /** The path to the id in the response body. */
  readonly idPath?: Path
}

/** The kind of thing that a path such as `/orders/{id}` identifies. */
interface Resource {
  /** Its path without parameter names: `/orders/{}`. */
  readonly route: string
  /** The singular name, such as `order`. */
  readonly noun: string
  readonly parameter: string
  /** The normalized names that its id may have in a body, most likely first. */
  readonly idNames: readonly string[]
  readonly creation: Creation | undefined
  /** The operation that lists the collection, and the path to the first id in its response. */
  readonly listing: { readonly operation: Operation; readonly path: Path } | undefined
  readonly deletion: Operation | undefined
}

/** A collection's segment, followed by the parameter that selects one item from it. */
const COLLECTION = /\/([^/{}]+)(?=\/\{([^}]*)\}(?:\/|$))/g
const STRING_IDS = ['slug', 'key', 'username', 'login', 'name']
const ENVELOPE = /^(?:data|result|results|items?|content|payload|values?)$/

/** Removes parameter names, so that `/orders/{id}` and `/orders/{orderId}` both become `/orders/{}`. */
function routeOf(path: string): string {
  return path.replace(/\{[^}]*\}/g, '{}').replace(/\/$/, '')
}

export class Resources {
  readonly #operations: Map<string, Operation>
  readonly #byRoute = new Map<string, Resource>()

  constructor(operations: readonly Operation[]) {
    this.#operations = new Map(operations.map((each) => [`${each.method} ${routeOf(each.path)}`, each]))
    for (const operation of operations.toSorted((a, b) => a.path.length - b.path.length)) {
      const { path } = operation
      for (const { 1: noun = '', 2: parameter = '', index } of path.matchAll(COLLECTION)) {
        const collection = routeOf(`${path.slice(0, index)}/${noun}`)
        const route = `${collection}/{}`
        if (this.#byRoute.has(route)) continue
        this.#byRoute.set(route, this.#describe(collection, singular(noun), parameter, operation))
      }
    }
  }

  at(path: string): Resource | undefined {
    return this.#byRoute.get(routeOf(path))
  }

  createdBy(operation: Operation): Resource | undefined {
    const candidates = [this.at(operation.path), this.at(`${routeOf(operation.path)}/{}`)]
    return candidates.find((resource) => resource?.creation?.operation === operation)
  }

  /** Finds the resource that a property such as `customerId` refers to, if it is top-level and can be created. */
  referredToBy(name: string): Resource | undefined {
    const words = wordsOf(name)
    if (words.pop() !== 'id') return undefined
    return [...this.#byRoute.values()].find(
      ({ route, noun, idNames, creation }) =>
        creation && idNames.includes('id') && !route.includes('{}/') && normalize(noun) === words.join(''),
    )
  }

  #describe(collection: string, noun: string, parameter: string, operation: Operation): Resource {
    const route = `${collection}/{}`
    const [own, prefix] = [normalize(parameter), normalize(noun)]
    const short = own.startsWith(prefix) ? own.slice(prefix.length) : own
    const isName = short === '' && attempt(() => this.#isNamedByString(route, parameter, operation))
    const isId = wordsOf(parameter).at(-1) === 'id' || short === ''
    const idNames = [own, short, prefix + own, ...(isName ? STRING_IDS : isId ? ['id'] : [])].filter(Boolean)
    const list = this.#operations.get(`GET ${collection}`)
    const path = list && attempt(() => firstListedId(responseSchema(list), idNames, prefix))
    return {
      route,
      noun,
      parameter,
      idNames,
      creation: attempt(() => this.#creationOf(collection, idNames, prefix)),
      listing: list && path && { operation: list, path },
      deletion: this.#operations.get(`DELETE ${route}`),
    }
  }

  /** In `/teams/{team}`, a string parameter cannot be the id if the id is an integer. */
  #isNamedByString(route: string, parameter: string, operation: Operation): boolean {
    const read = this.#operations.get(`GET ${route}`)
    const type = parametersOf(operation).find(({ name }) => name === parameter)?.schema.type
    if (type !== 'string' || !read) return false
    return responseSchema(read).property('id').type === 'integer'
  }

  #creationOf(collection: string, idNames: readonly string[], noun: string): Creation | undefined {
    const post = this.#operations.get(`POST ${collection}`)
    if (post) {
      const path = idIn(responseSchema(post), idNames, noun)
      if (path) return { operation: post, idFrom: 'response', idPath: path }
      const headers = post.document.entries(successResponse(post), 'headers')
      if (headers.some(([name]) => /^location$/i.test(name))) return { operation: post, idFrom: 'location' }
      const sent = requestBodyOf(post)?.schema.propertyNames ?? []
      if (sent.some((name) => idNames.includes(normalize(name)))) return { operation: post, idFrom: 'body' }
    }
    const put = this.#operations.get(`PUT ${collection}/{}`)
    return put && responsesOf(put).has('201') ? { operation: put, idFrom: 'url' } : undefined
  }
}

/** Finds the id property at the top level, or inside an envelope such as `data`. */
function idIn(schema: Schema, idNames: readonly string[], noun: string, mayDescend = true): Path | undefined {
  const names = readableNames(schema)
  const [id] = idNames.flatMap((wanted) => names.filter((name) => normalize(name) === wanted))
  if (id !== undefined) return [id]
  const envelope = names.find((name) => ENVELOPE.test(name) || normalize(name) === noun)
  if (envelope === undefined || !mayDescend) return undefined
  const inner = idIn(schema.property(envelope), idNames, noun, false)
  return inner && [envelope, ...inner]
}

function firstListedId(schema: Schema, idNames: readonly string[], noun: string): Path | undefined {
  const arrays = readableNames(schema).filter((name) => schema.property(name).type === 'array')
  const key = arrays.find((name) => ENVELOPE.test(name) || singular(normalize(name)) === noun) ?? arrays[0]
  const inner = idIn((key === undefined ? schema : schema.property(key)).item(0), idNames, noun)
  return inner && [...(key === undefined ? [] : [key]), 0, ...inner]
}

/** Returns an operation's step, and adds it to the script if needed. Undefined if it cannot run first. */
type EarlierStep = (operation: Operation) => Step | undefined

/** Tracks the ids in one script: which step binds each id, and where the other steps use it. */
export class Ids {
  readonly #resources: Resources
  readonly #earlierStep: EarlierStep
  readonly #variables = new Map<string, string>()
  readonly #names = new UniqueNames(
    ['token', 'email', 'emailAddress', 'password', 'userName', 'baseUrl'],
    (name, count) => name + count,
  )

  constructor(resources: Resources, earlier: EarlierStep) {
    this.#resources = resources
    this.#earlierStep = earlier
  }

  /** A path parameter without a value stays a placeholder, for the user to bind. */
  fillUrl(step: Step): void {
    const path = step.operation.path.replace(/#.*/s, '')
    const parameters = step.attempt(() => parametersOf(step.operation)) ?? []
    step.url = path.replace(/\{([^{}]*)\}|\{/g, (whole: string, name: string | undefined, index: number) => {
      if (name === undefined) return '%7B'
      const parameter = parameters.find((each) => each.place === 'path' && each.name === name)
      const resource = this.#resources.at(path.slice(0, index + whole.length))
      const text = step.attempt(() => this.#segment(step, name, parameter, resource))
      return text ?? `{${variableName(name)}}`
    })
  }

  /** Overrides a property that is the id of the step's own resource, or that refers to another resource. */
  override(step: Step, { name, schema, depth, fill }: Property): Json | undefined {
    const isOwnId = (resource: Resource): boolean => depth === 1 && resource.idNames.includes(normalize(name))
    const created = this.#resources.createdBy(step.operation)
    if (created && isOwnId(created)) {
      if (created.creation?.idFrom === 'response') return fill(true)
      const variable = this.#variableOf(created)
      if (!step.env.has(variable)) step.env.set(variable, fill(true))
      return placeholderOf(variable, schema)
    }
    const subject = this.#resources.at(step.operation.path)
    const resource = subject && isOwnId(subject) ? subject : this.#resources.referredToBy(name)
    const variable = resource && this.create(resource)
    return variable && placeholderOf(variable, schema)
  }

  /** Makes the script create the resource, and returns the variable that contains its id. */
  create(resource: Resource): string | undefined {
    const { creation } = resource
    const step = creation && this.#earlierStep(creation.operation)
    if (!creation || !step) return undefined
    const variable = this.#variableOf(resource)
    if (creation.idPath) step.bindings.set(variable, toJsonPath(creation.idPath))
    else if (creation.idFrom === 'location') step.locationId = variable
    else if (!step.env.has(variable)) return undefined
    return variable
  }

  #segment(step: Step, name: string, parameter?: Parameter, resource?: Resource): string {
    const { operation } = step
    if (resource?.creation?.operation === operation) {
      const schema = parameter?.schema ?? new Schema(operation.document)
      const variable = this.#variableOf(resource)
      const generator = new ValueGenerator(() => undefined, true)
      step.env.set(variable, generator.value(schema, name, parameter?.example, true))
      return `{${variable}}`
    }
    const own = resource && this.create(resource)
    if (own) {
      step.usesOwnResource = true
      return `{${own}}`
    }
    const given = parameter && pathSegmentOf(parameter)
    if (given !== undefined) return literal(given)

    // A listed resource is someone else's data, so the script may only read it or add a child to it.
    const isHarmless = isSafe(operation) || this.#targetsChildOf(resource, operation)
    const listing = isHarmless ? resource?.listing : undefined
    const list = listing && this.#earlierStep(listing.operation)
    if (resource && listing && list) {
      const variable = this.#variableOf(resource, 'first ')
      list.bindings.set(variable, toJsonPath(listing.path))
      return `{${variable}}`
    }
    const creator = resource?.creation && quote(titleOf(resource.creation.operation))
    throw new SkipError(
      creator
        ? `{${name}} would come from ${creator}, which cannot run.`
        : `No operation is known to create {${name}}. Add an example for that parameter.`,
    )
  }

  #targetsChildOf(parent: Resource | undefined, operation: Operation): boolean {
    const subject =
      this.#resources.createdBy(operation) ?? this.#resources.at(operation.path.replace(/[^}]*$/, ''))
    return subject !== parent && subject?.creation !== undefined
  }

  #variableOf({ route, noun, parameter }: Resource, prefix = ''): string {
    const wanted = normalize(parameter).startsWith(normalize(noun)) ? parameter : `${noun} ${parameter}`
    const variable = this.#variables.get(prefix + route) ?? this.#names.take(variableName(prefix + wanted))
    this.#variables.set(prefix + route, variable)
    return variable
  }
}

/** Whether the method is "safe" in the HTTP sense, so that it changes nothing on the server. */
export function isSafe({ method }: Operation): boolean {
  return /^(?:GET|HEAD|OPTIONS)$/.test(method)
}

function placeholderOf(variable: string, { type }: Schema): string {
  return type === 'string' ? `{${variable}}` : `{@${variable}@}`
}
