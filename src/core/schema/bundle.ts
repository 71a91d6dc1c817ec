// Rewrites a schema, and all that it refers to, as one document of draft 2020-12 in which every reference is
// `#/$defs/<number>`. Ajv reads one draft at a time, and resolves ids and dynamic references wrongly.
import type { ValidateFunction } from 'ajv'
import { ScriptError } from '../errors.ts'
import { standInsFor } from '../json/doubles.ts'
import { isObject, type Json, type JsonObject, memberOf, type Path, toArray } from '../json/value.ts'
import { preview, quote } from '../wording.ts'
import { SchemaLint, type SchemaWarning } from './lint.ts'
import { References, type SchemaResource, type Target } from './references.ts'
import { compilePattern, loadAjv } from './validator.ts'
import { APPLICATORS, ASSERTIONS, LABELS, NAMED_APPLICATORS, REFERENCES } from './vocabulary.ts'

const MAX_TARGETS = 20_000
const ASSERTIONS_SCHEMA = 'https://json-schema.org/draft/2020-12/meta/validation'
const LISTS = new Set(['allOf', 'anyOf', 'oneOf', 'prefixItems'])

export interface BundleOptions {
  /** Is given the path or URL of each `$ref` that leaves the document. */
  readonly load: (location: string) => Promise<Json>
  /** Whether OpenAPI's `nullable` is read. */
  readonly nullable: boolean
}

/** For each dynamic anchor, the outermost schema that has it, on the way to the present one. */
type DynamicScope = ReadonlyMap<string, Target>

interface Place extends Omit<Target, 'schema'> {
  readonly scope: DynamicScope
}

export async function bundleSchema(
  schema: JsonObject,
  url: string,
  options: BundleOptions,
): Promise<{ bundle: JsonObject; warnings: SchemaWarning[] }> {
  return new Bundler(options).bundle(schema, url)
}

let validateAssertions: ValidateFunction | undefined

class Bundler {
  readonly #references: References
  readonly #lint = new SchemaLint()
  readonly #nullable: boolean
  /** Each is resolved after the schema that has it, so that only this step waits for a file. */
  readonly #pending: { keyword: string; reference: string; place: Place; result: JsonObject }[] = []
  readonly #targets: { readonly target: Target; readonly converted: Json }[] = []
  readonly #indexes = new Map<Json, { scope: DynamicScope; index: number }[]>()
  /** It is reported last, since sample data has one too, and gets a better message. */
  #invalidLabel: Place | undefined

  constructor({ load, nullable }: BundleOptions) {
    this.#references = new References(load)
    this.#nullable = nullable
  }

  async bundle(schema: JsonObject, url: string): Promise<{ bundle: JsonObject; warnings: SchemaWarning[] }> {
    const root = this.#references.addDocument(schema, url, 'any')
    const $ref = this.#refer({ schema, resource: root, path: [] }, new Map())
    // Converting a target may add references, which this loop then meets.
    for (const { keyword, reference, place, result } of this.#pending) {
      const target = await this.#references.resolve(reference, place.resource)
      const anchor = reference.split('#')[1] ?? ''
      const isDynamic = keyword !== '$ref' && target.resource.dynamicAnchors.get(anchor) === target.schema
      result.$ref = this.#refer((isDynamic && place.scope.get(anchor)) || target, place.scope)
    }
    const definitions = this.#targets.map(({ converted }) => converted)
    this.#lint.requireConstraints(this.#targets)
    if (this.#invalidLabel)
      throw invalid(this.#invalidLabel, 'must be string. A property goes under "properties"')
    return {
      bundle: { $ref, $defs: Object.fromEntries(definitions.entries()) },
      warnings: this.#lint.warnings(root, this.#references.containers),
    }
  }

  /** A schema is converted once for each dynamic scope that it is reached in, which makes every reference static. */
  #refer(target: Target, outer: DynamicScope): string {
    const scope = enter(target.resource, outer)
    const known = this.#indexes.get(target.schema) ?? []
    let index = known.find((each) => isSameScope(each.scope, scope))?.index
    if (index === undefined) {
      index =
        this.#targets.push({ target, converted: this.#convert(target.schema, { ...target, scope }) }) - 1
      this.#indexes.set(target.schema, [...known, { scope, index }])
    }
    if (index < MAX_TARGETS) return `#/$defs/${index}`
    throw new ScriptError(`The schema refers to more than the limit of ${MAX_TARGETS} schemas.`, {
      code: 'LIMIT_EXCEEDED',
    })
  }

  #convert(schema: Json, outer: Place): Json {
    if (typeof schema === 'boolean') return schema
    if (!isObject(schema)) throw invalid(outer, 'must be object,boolean')
    const resource = this.#references.resourceAt(schema) ?? outer.resource
    const place = { resource, path: outer.path, scope: enter(resource, outer.scope) }
    const { draft } = resource

    const result: JsonObject = {}
    const references: Json[] = []
    for (const [keyword, value] of Object.entries(schema)) {
      const inner = inside(place, keyword)
      if (LABELS.has(keyword) && typeof value !== 'string') this.#invalidLabel ??= inner
      if (!this.#lint.takesEffect(keyword, schema, inner)) continue
      if (REFERENCES.has(keyword)) references.push(this.#reference(keyword, value, inner))
      else result[keyword] = this.#convertKeyword(keyword, value, inner)
    }
    if (draft !== '2020-12') respellTuple(result)
    if (draft === 'any' || draft === 'draft-04') respellBounds(result)
    this.#checkAssertions(result, place)

    addPrototypePattern(result)
    const also = [...references, ...takeDependencies(result)]
    if (also.length > 0) result.allOf = [...also, ...toArray(result.allOf ?? [])]
    return this.#nullable && schema.nullable === true ? orNull(result) : result
  }

  #convertKeyword(keyword: string, value: Json, place: Place): Json {
    if (NAMED_APPLICATORS.has(keyword)) {
      if (!isObject(value)) throw invalid(place, 'must be object')
      const convert = (name: string, member: Json): Json => {
        if (keyword !== 'dependencies' || !Array.isArray(member))
          return this.#convert(member, inside(place, name))
        const rule = { dependentRequired: { [name]: member } }
        this.#checkAssertions(rule, place)
        return rule
      }
      return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, convert(name, member)]))
    }
    if (!APPLICATORS.has(keyword)) return value
    const isTuple = keyword === 'items' && Array.isArray(value) && place.resource.draft !== '2020-12'
    if (!isTuple && !LISTS.has(keyword)) return this.#convert(value, place)
    if (!Array.isArray(value) || value.length === 0) throw invalid(place, 'must be an array of schemas')
    return value.map((item, index) => this.#convert(item, inside(place, index)))
  }

  #reference(keyword: string, reference: Json, place: Place): JsonObject {
    if (typeof reference !== 'string') throw invalid(place, 'must be string')
    const result = {}
    this.#pending.push({ keyword, reference, place, result })
    return result
  }

  #checkAssertions(schema: JsonObject, place: Place): void {
    const assertions = Object.fromEntries(
      Object.entries(schema).filter(([keyword]) => ASSERTIONS.has(keyword)),
    )
    validateAssertions ??= new (loadAjv())({
      validateSchema: false,
      validateFormats: false,
      strict: false,
    }).compile({ $ref: ASSERTIONS_SCHEMA })
    if (!validateAssertions(standInsFor([assertions])(assertions))) {
      const [{ instancePath = '', message = '', params = {} } = {}] = validateAssertions.errors ?? []
      const allowed = 'allowedValues' in params ? ` ${preview(params.allowedValues)}` : ''
      throw invalid(inside(place, instancePath.slice(1)), message + allowed)
    }
    const { format, pattern, patternProperties } = schema
    if (typeof format === 'string') this.#lint.checkFormat(format, inside(place, 'format'))
    else if (format !== undefined) throw invalid(inside(place, 'format'), 'must be string')
    if (typeof pattern === 'string') compilePattern(pattern)
    if (isObject(patternProperties)) Object.keys(patternProperties).forEach(compilePattern)
  }
}

function inside(place: Place, ...keys: Path): Place {
  return { ...place, path: [...place.path, ...keys] }
}

function enter(resource: SchemaResource, scope: DynamicScope): DynamicScope {
  const added = [...resource.dynamicAnchors].filter(([name]) => !scope.has(name))
  if (added.length === 0) return scope
  return new Map([
    ...scope,
    ...added.map(([name, schema]) => [name, { schema, resource, path: [] }] as const),
  ])
}

function isSameScope(left: DynamicScope, right: DynamicScope): boolean {
  return (
    left.size === right.size && [...left].every(([name, { schema }]) => right.get(name)?.schema === schema)
  )
}

function invalid({ path, resource }: Place, reason: string): ScriptError {
  const file = resource.location && ` in ${quote(resource.location.replace(/.*\//, ''))}`
  const hint = path.slice(-2).join() === 'properties,required' ? ' "required" goes beside "properties".' : ''
  return new ScriptError(`Invalid schema${file}: ${['data', ...path].join('/')} ${reason}.${hint}`)
}

function respellTuple(schema: JsonObject): void {
  const { items, additionalItems } = schema
  delete schema.additionalItems
  if (!Array.isArray(items)) return
  schema.prefixItems = items
  if (additionalItems === undefined) delete schema.items
  else schema.items = additionalItems
}

function respellBounds(schema: JsonObject): void {
  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    const limit = schema[bound]
    if (schema[flag] === false) delete schema[flag]
    if (schema[flag] !== true || limit === undefined) continue
    schema[flag] = limit
    delete schema[bound]
  }
}

function takeDependencies(schema: JsonObject): Json[] {
  const { dependencies } = schema
  delete schema.dependencies
  return dependencies === undefined ? [] : [{ dependentSchemas: dependencies }]
}

/** Ajv skips a property named `__proto__`, but not a pattern that matches it. */
function addPrototypePattern(schema: JsonObject): void {
  const rule = memberOf(schema.properties, '__proto__')
  const { patternProperties: patterns } = schema
  if (rule !== undefined)
    schema.patternProperties = { ...(isObject(patterns) && patterns), '^(?:__proto__)$': rule }
}

/** Beside `type` alone, `nullable` only adds a type, so an `enum` must still list null. */
function orNull(schema: JsonObject): JsonObject {
  const { type, allOf, anyOf, oneOf } = schema
  if (type === undefined || allOf || anyOf || oneOf) return { if: { type: 'null' }, else: schema }
  return { ...schema, type: [...new Set([...toArray(type), 'null'])] }
}
