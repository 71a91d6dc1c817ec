import type { Path } from '../../core/json/value.ts'
import { type Operation, responsesOf } from '../operations.ts'
import { type Link, Links, pointerOf } from './links.ts'
import { normalize, singular, wordsOf } from './names.ts'
import type { Schema } from './schema.ts'
import { parametersOf, readableNames, requestBodyOf, responseSchema, successResponse } from './signature.ts'
import { attempt } from './step.ts'

interface Creation {
  readonly operation: Operation
  /** Where the new id comes from: the server returns it, or the request chooses it. */
  readonly idFrom: 'response' | 'location' | 'body' | 'url'
  /** The path to the id in the response body. */
  readonly idPath?: Path
}

/** The kind of thing that a path such as `/orders/{id}` identifies. */
export interface Resource {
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
  readonly reading: Operation | undefined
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
  readonly links: Links
  /** The names of all path parameters. */
  readonly parameterNames: readonly string[]
  readonly #operations: Map<string, Operation>
  readonly #byRoute = new Map<string, Resource>()
  readonly #byCreation = new Map<Operation, Resource>()

  constructor(operations: readonly Operation[]) {
    this.links = new Links(operations)
    this.parameterNames = [...new Set(operations.flatMap(({ path }) => path.match(/(?<=\{)[^{}]*/g) ?? []))]
    this.#operations = new Map(operations.map((each) => [`${each.method} ${routeOf(each.path)}`, each]))
    for (const operation of operations.toSorted((a, b) => a.path.length - b.path.length)) {
      const { path } = operation
      for (const { 1: noun = '', 2: parameter = '', index } of path.matchAll(COLLECTION)) {
        const collection = routeOf(`${path.slice(0, index)}/${noun}`)
        const route = `${collection}/{}`
        if (this.#byRoute.has(route)) continue
        const resource = this.#describe(collection, singular(noun), parameter, operation)
        this.#byRoute.set(route, resource)
        const creator = resource.creation?.operation
        if (creator && !this.#byCreation.get(creator)?.deletion) this.#byCreation.set(creator, resource)
      }
    }
  }

  at(path: string): Resource | undefined {
    return this.#byRoute.get(routeOf(path))
  }

  createdBy(operation: Operation): Resource | undefined {
    return this.#byCreation.get(operation)
  }

  /** The operation with this method on the same path. */
  beside({ path }: Operation, method: string): Operation | undefined {
    return this.#operations.get(`${method} ${routeOf(path)}`)
  }

  /** Where the response of an update has the record's id, if that is one which an update can change. */
  renamedIdIn(operation: Operation): Path | undefined {
    const resource = this.at(operation.path)
    if (!resource || !/^(?:PUT|PATCH)$/.test(operation.method)) return undefined
    const path = attempt(() => idIn(responseSchema(operation), resource.idNames, normalize(resource.noun)))
    return path && /slug$/i.test(String(path.at(-1))) ? path : undefined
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
    const list = this.#onCollection('GET', collection)
    const path = list && attempt(() => firstListedId(responseSchema(list), idNames, prefix))
    return {
      route,
      noun,
      parameter,
      idNames,
      creation: attempt(
        () => this.#linkedCreation(collection) ?? this.#creationOf(collection, idNames, prefix),
      ),
      listing: list && path && { operation: list, path },
      reading: this.#operations.get(`GET ${route}`),
      deletion: this.#operations.get(`DELETE ${route}`),
    }
  }

  /** Some APIs have `/silences` for the collection, and `/silence/{id}` for its items, or the reverse. */
  #onCollection(method: string, collection: string): Operation | undefined {
    const one = singular(collection)
    const plurals = [`${one}s`, `${one}es`, one.replace(/y$/, 'ies')].filter((each) => singular(each) === one)
    const others = [one, ...plurals].filter((each) => !this.#operations.has(`GET ${each}/{}`))
    return [collection, ...others].map((each) => this.#operations.get(`${method} ${each}`)).find(Boolean)
  }

  /** A POST that links the id of what it has created to an operation on the item. */
  #linkedCreation(collection: string): Creation | undefined {
    const links = ['GET', 'DELETE', 'PUT', 'PATCH'].flatMap((method) => {
      const target = this.#operations.get(`${method} ${collection}/{}`)
      return target ? this.links.to(target, 'path', /\{([^{}]*)\}\/?$/.exec(target.path)?.[1] ?? '') : []
    })
    for (const link of links) {
      const idPath = pointerOf(link.value, '$response.body')
      const creates =
        link.source === this.#onCollection('POST', collection) ||
        (link.source.method === 'POST' && responsesOf(link.source).has('201'))
      if (idPath && creates && isOwnId(link, idPath))
        return { operation: link.source, idFrom: 'response', idPath }
    }
    return undefined
  }

  /** In `/teams/{team}`, a string parameter cannot be the id if the id is an integer. */
  #isNamedByString(route: string, parameter: string, operation: Operation): boolean {
    const read = this.#operations.get(`GET ${route}`)
    const type = parametersOf(operation).find(({ name }) => name === parameter)?.schema.type
    if (type !== 'string' || !read) return false
    return responseSchema(read).property('id').type === 'integer'
  }

  #creationOf(collection: string, idNames: readonly string[], noun: string): Creation | undefined {
    const post = this.#onCollection('POST', collection)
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

/** A new order may link to its customer too, which the script must not take for its own. */
function isOwnId({ source }: Link, path: Path): boolean {
  const noun = normalize(singular(source.path.split('/').findLast(Boolean) ?? ''))
  const keys = path.map((key) => normalize(String(key)))
  const id = (keys.pop() ?? '').replace(noun, '')
  const isOwn = keys.every((key) => key === noun || ENVELOPE.test(key))
  return isOwn && /^(?:id|uuid|key|slug|code|ref|reference|number|name|handle)$/.test(id)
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

/** Whether the method is "safe" in the HTTP sense, so that it changes nothing on the server. */
export function isSafe({ method }: Operation): boolean {
  return /^(?:GET|HEAD|OPTIONS|TRACE|QUERY)$/.test(method)
}
