import type { Path } from '../../core/json/value.ts'
import type { Operation } from '../operations.ts'
import { responsesOf } from '../responses.ts'
import { attempt } from './gap.ts'
import { parametersOf, requestBodyOf } from './inputs.ts'
import { plainName, singular, wordsOf } from './names.ts'
import { answerOf, readableNames, successResponse } from './outputs.ts'
import type { Schema, Schemas } from './schema.ts'

/** Where the id of something new comes from: the server gives it, or the request chooses it. */
type IdSource =
  { readonly from: 'response'; readonly path: Path } | { readonly from: 'location' | 'body' | 'url' }

/** What a path such as `/orders/{id}` names. */
export interface Resource {
  /** Its path as `shapeOf` gives it. */
  readonly shape: string
  /** `order`. */
  readonly noun: string
  readonly parameter: string
  /** The plain names that its id may have in a body, the likeliest first. */
  readonly idNames: readonly string[]
  readonly creation: { readonly operation: Operation; readonly id: IdSource } | undefined
  /** With the path to the id of the first one listed. */
  readonly listing: { readonly operation: Operation; readonly path: Path } | undefined
  readonly removal: Operation | undefined
}

const TEXT_IDS = ['slug', 'key', 'username', 'login', 'name']
const ENVELOPE = /^(?:data|result|results|items?|content|payload|values?)$/

/** `/orders/{}`: the same however the parameters are named. */
function shapeOf(path: string): string {
  return path.replace(/\{[^}]*\}/g, '{}').replace(/\/$/, '')
}

export class Resources {
  readonly #schemas: Schemas
  readonly #operations: Map<string, Operation>
  readonly #byShape = new Map<string, Resource>()

  constructor(schemas: Schemas, operations: readonly Operation[]) {
    this.#schemas = schemas
    this.#operations = new Map(operations.map((each) => [`${each.method} ${shapeOf(each.path)}`, each]))
    for (const operation of operations.toSorted((a, b) => a.path.length - b.path.length)) {
      const { path } = operation
      for (const { 1: noun = '', 2: parameter = '', index } of path.matchAll(
        /\/([^/{}]+)(?=\/\{([^}]*)\}(?:\/|$))/g,
      )) {
        const collection = shapeOf(`${path.slice(0, index)}/${noun}`)
        if (!this.#byShape.has(`${collection}/{}`))
          this.#byShape.set(
            `${collection}/{}`,
            this.#describe(collection, singular(noun), parameter, operation),
          )
      }
    }
  }

  at(path: string): Resource | undefined {
    return this.#byShape.get(shapeOf(path))
  }

  createdBy(operation: Operation): Resource | undefined {
    const candidates = [this.at(operation.path), this.at(`${shapeOf(operation.path)}/{}`)]
    return candidates.find((resource) => resource?.creation?.operation === operation)
  }

  /** The resource that a member such as `customerId` refers to, if it has no parent and can be created. */
  referredToBy(name: string): Resource | undefined {
    const words = wordsOf(name)
    if (words.pop() !== 'id') return undefined
    return [...this.#byShape.values()].find(
      ({ shape, noun, idNames, creation }) =>
        creation && idNames.includes('id') && !shape.includes('{}/') && plainName(noun) === words.join(''),
    )
  }

  #describe(collection: string, noun: string, parameter: string, user: Operation): Resource {
    const shape = `${collection}/{}`
    const [own, prefix] = [plainName(parameter), plainName(noun)]
    const short = own.startsWith(prefix) ? own.slice(prefix.length) : own
    const isName = short === '' && attempt(() => this.#isNamedByText(shape, parameter, user))
    const isId = wordsOf(parameter).at(-1) === 'id' || short === ''
    const idNames = [own, short, prefix + own, ...(isName ? TEXT_IDS : isId ? ['id'] : [])].filter(Boolean)
    const list = this.#operations.get(`GET ${collection}`)
    const path = list && attempt(() => firstListedId(answerOf(this.#schemas, list), idNames, prefix))
    return {
      shape,
      noun,
      parameter,
      idNames,
      creation: attempt(() => this.#creationOf(collection, idNames, prefix)),
      listing: list && path && { operation: list, path },
      removal: this.#operations.get(`DELETE ${shape}`),
    }
  }

  /** In `/teams/{team}`, a parameter that is text cannot be an id that is a number. */
  #isNamedByText(shape: string, parameter: string, user: Operation): boolean {
    const read = this.#operations.get(`GET ${shape}`)
    const type = parametersOf(this.#schemas, user).find(({ name }) => name === parameter)?.schema.type
    return (
      type === 'string' &&
      read !== undefined &&
      answerOf(this.#schemas, read).property('id').type === 'integer'
    )
  }

  #creationOf(collection: string, idNames: readonly string[], noun: string): Resource['creation'] {
    const { document } = this.#schemas
    const post = this.#operations.get(`POST ${collection}`)
    if (post) {
      const path = idIn(answerOf(this.#schemas, post), idNames, noun)
      if (path) return { operation: post, id: { from: 'response', path } }
      const headers = document.entries(successResponse(document, post), 'headers')
      if (headers.some(([name]) => /^location$/i.test(name)))
        return { operation: post, id: { from: 'location' } }
      const sent = requestBodyOf(this.#schemas, post)?.schema.propertyNames ?? []
      if (sent.some((name) => idNames.includes(plainName(name))))
        return { operation: post, id: { from: 'body' } }
    }
    const put = this.#operations.get(`PUT ${collection}/{}`)
    return put && responsesOf(document, put).has('201') ? { operation: put, id: { from: 'url' } } : undefined
  }
}

/** At the top, or inside an envelope such as `data`. */
function idIn(schema: Schema, idNames: readonly string[], noun: string, mayDescend = true): Path | undefined {
  const names = readableNames(schema)
  const [id] = idNames.flatMap((wanted) => names.filter((name) => plainName(name) === wanted))
  if (id !== undefined) return [id]
  const envelope = names.find((name) => ENVELOPE.test(name) || plainName(name) === noun)
  if (envelope === undefined || !mayDescend) return undefined
  const inner = idIn(schema.property(envelope), idNames, noun, false)
  return inner && [envelope, ...inner]
}

function firstListedId(schema: Schema, idNames: readonly string[], noun: string): Path | undefined {
  const lists = readableNames(schema).filter((name) => schema.property(name).type === 'array')
  const key = lists.find((name) => ENVELOPE.test(name) || singular(plainName(name)) === noun) ?? lists[0]
  const inner = idIn((key === undefined ? schema : schema.property(key)).item(0), idNames, noun)
  return inner && [...(key === undefined ? [] : [key]), 0, ...inner]
}
