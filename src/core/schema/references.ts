// Finds what a `$ref` names, in the schema or in the documents that it leads to.
import type { default as Ajv } from 'ajv/dist/core.js'
import { posix } from 'node:path'
import { unescape } from 'node:querystring'
import { fileURLToPath } from 'node:url'
import { ScriptError } from '../errors.ts'
import { toJson } from '../json/convert.ts'
import { isObject, type Json, type JsonObject, memberOf, type Path, unescapeToken } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { describeValue, quote } from '../wording.ts'
import { type Draft, draftOf, isBefore2019, subschemasOf } from './vocabulary.ts'

const MAX_DOCUMENTS = 1000

/** A document, or a part of one that has an `$id`. References inside it are relative to its URL. */
export interface SchemaResource {
  readonly url: string
  /** Where its document was read from. */
  readonly location: string
  readonly root: Json
  readonly draft: Draft
  readonly anchors: Map<string, Json>
  /** `$recursiveAnchor` is the one with an empty name. */
  readonly dynamicAnchors: Map<string, Json>
}

export interface Target {
  readonly schema: Json
  readonly resource: SchemaResource
  /** From the root of the resource, or from an anchor. */
  readonly path: Path
}

export class References {
  /** The values that a pointer passed through. An unknown keyword may be there only to hold schemas. */
  readonly containers = new Set<Json>()
  readonly #byUrl = new Map<string, SchemaResource>()
  readonly #byRoot = new Map<Json, SchemaResource>()
  readonly #load: (location: string) => Promise<Json>
  #documentCount = 0

  constructor(load: (location: string) => Promise<Json>) {
    this.#load = load
  }

  addDocument(root: Json, location: string, inherited: Draft): SchemaResource {
    if (++this.#documentCount > MAX_DOCUMENTS) {
      throw new ScriptError(`The schema refers to more than the limit of ${MAX_DOCUMENTS} documents.`, {
        code: 'LIMIT_EXCEEDED',
      })
    }
    const draft = isObject(root) ? draftOf(root, inherited) : inherited
    const [id = ''] = isObject(root) ? idOf(root, draft).split('#') : []
    // A relative id often repeats the file's folder, so the files beside it are looked for from where it is.
    const url = URL.canParse(id) ? resolveUrl(id, '') : location
    const resource = this.#addResource({ url, location, root, draft })
    for (const alias of [location, resolveUrl(id, location)]) this.#byUrl.set(alias, resource)
    this.#index(root, resource)
    return resource
  }

  /** The resource that starts at this schema, if one does. */
  resourceAt(schema: JsonObject): SchemaResource | undefined {
    return this.#byRoot.get(schema)
  }

  async resolve(reference: string, from: SchemaResource): Promise<Target> {
    const [address = '', ...rest] = reference.split('#')
    const fragment = unescape(rest.join('#'))
    const url = resolveUrl(address, from.url)
    let resource =
      address === ''
        ? from
        : (this.#byUrl.get(url) ?? this.addDocument(await this.#read(url), url, from.draft))

    const isPointer = fragment === '' || fragment.startsWith('/')
    const path = isPointer ? fragment.split('/').slice(1).map(unescapeToken) : []
    let schema = isPointer ? resource.root : resource.anchors.get(fragment)
    for (const key of path) {
      if (schema !== undefined) this.containers.add(schema)
      schema = memberOf(schema, Array.isArray(schema) && /^\d+$/.test(key) ? Number(key) : key)
      if (isObject(schema)) resource = this.resourceAt(schema) ?? resource
    }
    if (schema === undefined)
      throw new ScriptError(`Invalid schema: the $ref ${quote(reference)} names nothing.`)
    if (isObject(schema) || typeof schema === 'boolean') return { schema, resource, path }
    throw new ScriptError(
      `Expected a JSON Schema at ${quote(reference)}, but found ${describeValue(schema)}.`,
    )
  }

  async #read(url: string): Promise<Json> {
    if (url.startsWith('file:')) return this.#load(fileURLToPath(url))
    if (!URL.canParse(url)) return this.#load(unescape(url))
    if (/^https?:/.test(url)) return metaSchemaAt(url) ?? this.#load(url)
    throw new ScriptError(`Invalid schema: no schema has the $id ${quote(url)}.`)
  }

  #addResource(facts: Omit<SchemaResource, 'anchors' | 'dynamicAnchors'>): SchemaResource {
    const resource = { ...facts, anchors: new Map(), dynamicAnchors: new Map() }
    this.#byUrl.set(facts.url, resource)
    this.#byRoot.set(facts.root, resource)
    return resource
  }

  #index(schema: Json, outer: SchemaResource): void {
    if (!isObject(schema)) return
    const isSkipped = isBefore2019(outer.draft) && '$ref' in schema
    const [address = '', oldAnchor] = isSkipped ? [] : idOf(schema, outer.draft).split('#')
    const resource =
      address === '' || schema === outer.root
        ? outer
        : this.#addResource({
            url: resolveUrl(address, outer.url),
            location: outer.location,
            root: schema,
            draft: draftOf(schema, outer.draft),
          })
    const { $anchor, $dynamicAnchor, $recursiveAnchor } = schema
    for (const name of [oldAnchor, $anchor, $dynamicAnchor])
      if (typeof name === 'string') resource.anchors.set(name, schema)
    if (typeof $dynamicAnchor === 'string') resource.dynamicAnchors.set($dynamicAnchor, schema)
    if ($recursiveAnchor === true && schema === resource.root) resource.dynamicAnchors.set('', schema)
    for (const inner of subschemasOf(schema)) this.#index(inner, resource)
  }
}

function idOf(schema: JsonObject, draft: Draft): string {
  const id = draft === 'draft-04' ? schema.id : (schema.$id ?? (draft === 'any' ? schema.id : undefined))
  return typeof id === 'string' ? id : ''
}

/** A schema that is written in a script has no URL, so its references stay relative. */
function resolveUrl(address: string, base: string): string {
  if (address === '') return base
  if (URL.canParse(address)) return new URL(address).href
  if (URL.canParse(address, base)) return new URL(address, base).href
  return address.startsWith('/') ? address : posix.join(base.replace(/[^/]*$/, ''), address)
}

const loadDraft6 = lazy<Json>('ajv/dist/refs/json-schema-draft-06.json')
const META_SCHEMAS = {
  'draft-04': lazy<new () => Ajv>('ajv-draft-04'),
  'draft-07': lazy<new () => Ajv>('ajv'),
  '2019-09': lazy<new () => Ajv>('ajv/dist/2019.js'),
  '2020-12': lazy<new () => Ajv>('ajv/dist/2020.js'),
}

/** The schemas of the drafts themselves come with Ajv, so they need no network. */
function metaSchemaAt(url: string): Json | undefined {
  if (url === 'http://json-schema.org/schema') return { $ref: 'https://json-schema.org/draft/2020-12/schema' }
  if (url === 'http://json-schema.org/draft-06/schema') return toJson(loadDraft6())
  const [, load] = Object.entries(META_SCHEMAS).find(([draft]) => url.includes(`/${draft}/`)) ?? []
  const schema = load && new (load())().schemas[url]?.schema
  return schema === undefined ? undefined : toJson(schema)
}
