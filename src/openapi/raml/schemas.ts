import type * as Amf from 'amf-client-js'
import { UniqueNames } from '../../core/collections.ts'
import { ScriptError } from '../../core/errors.ts'
import { escapeRegex } from '../../core/regex.ts'
import type { Position } from '../../core/syntax/position.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { dataOf, exampleOf, isKind, type Members, object, textOf, toNode, unlessEmpty } from './model.ts'
import type { Sources } from './sources.ts'

const TIME = String.raw`([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)`
const DAY = String.raw`(0[1-9]|[12]\d|3[01])`

/** By AMF's name for the type. OpenAPI's `time` and `date-time` need an offset, which RAML's local times forbid. */
const SCALARS: Record<string, Members> = {
  boolean: { type: 'boolean' },
  integer: { type: 'integer' },
  long: { type: 'integer' },
  number: { type: 'number' },
  float: { type: 'number' },
  double: { type: 'number' },
  date: { type: 'string', format: 'date' },
  dateTime: { type: 'string', format: 'date-time' },
  time: { type: 'string', pattern: String.raw`^${TIME}(\.\d+)?$`, example: '12:00:00' },
  dateTimeOnly: {
    type: 'string',
    pattern: String.raw`^\d{4}-(0[1-9]|1[0-2])-${DAY}T${TIME}(\.\d+)?$`,
    example: '2030-01-01T12:00:00',
  },
}
const HTTP_DATE: Members = {
  type: 'string',
  pattern: String.raw`^[A-Z][a-z]{2}, ${DAY} [A-Z][a-z]{2} \d{4} ${TIME} GMT$`,
  example: 'Tue, 01 Jan 2030 12:00:00 GMT',
}
const INTEGER_FORMATS: Record<string, Members> = {
  int8: { minimum: -128, maximum: 127 },
  int16: { minimum: -32_768, maximum: 32_767 },
  int32: { format: 'int32' },
  int64: { format: 'int64' },
  int: {},
  long: {},
}

/** Resolving changes the id of a type, but not where it is declared. */
function keyOf(shape: Amf.Shape): string {
  const annotations = shape.annotations()
  return `${annotations.location()} ${annotations.lexical().start.line} ${textOf(shape.name)}`
}

/** For each type, its own key and those of all the types that it extends. */
export function supertypesOf(types: readonly Amf.Shape[]): Map<string, Set<string>> {
  const visit = (shape: Amf.Shape, found: Set<string>): Set<string> => {
    if (shape.isLink) return isKind(shape.linkTarget, 'AnyShape') ? visit(shape.linkTarget, found) : found
    if (found.has(keyOf(shape))) return found
    found.add(keyOf(shape))
    for (const parent of shape.inherits) visit(parent, found)
    return found
  }
  return new Map(types.map((type) => [keyOf(type), visit(type, new Set())]))
}

/** Converts RAML types and JSON Schemas, which AMF calls shapes, to the schemas of OpenAPI. */
export class Schemas {
  readonly #sources: Sources
  readonly #declared: ReadonlyMap<string, Amf.AnyShape>
  readonly #supertypes: ReadonlyMap<string, ReadonlySet<string>>
  /** The latest shape with each id, for a recursive one to point back to. */
  readonly #seen = new Map<string, Amf.Shape>()
  readonly #components = new Map<string, { name: string; shape: Amf.Shape; at: Position }>()
  readonly #names = new UniqueNames()

  constructor(sources: Sources, declared: Amf.AnyShape[], supertypes: Map<string, Set<string>>) {
    this.#sources = sources
    this.#declared = new Map(declared.map((shape) => [shape.id, shape]))
    this.#supertypes = supertypes
  }

  /** `outer` is the position of what has the shape. A named type becomes a `$ref`. */
  convert(shape: Amf.Shape, outer: Position): Node {
    const isRecursive = isKind(shape, 'RecursiveShape')
    const id = isRecursive ? textOf(shape.fixpoint) : shape.id
    const declared = this.#declared.get(id)
    const target = isRecursive ? (declared ?? this.#seen.get(id)) : shape
    if (!target)
      throw new ScriptError('Cannot follow this recursive type. Declare it by name.', { at: outer })
    this.#seen.set(id, target)
    const isNamed = declared !== undefined && keyOf(declared) === keyOf(target)
    const variants = this.#variantsOf(target, isNamed)
    if (!isNamed && !isRecursive) {
      const { members = [] } = this.#schemaOf(target, outer)
      const anyOf = unlessEmpty(variants.map((variant) => this.#refer(variant, outer)))
      return object(outer, [...members, ...(anyOf ? Object.entries({ anyOf }) : [])])
    }
    if (variants.length < 2) return this.#refer(target, outer)
    return object(outer, { anyOf: variants.map((variant) => this.#refer(variant, outer)) })
  }

  /** Everything that the converted shapes refer to. */
  components(at: Position): Node {
    const schemas: [string, Node][] = []
    // Converting one may add more, which this loop then visits too.
    for (const { name, shape, at: usedAt } of this.#components.values())
      schemas.push([name, this.#schemaOf(shape, this.#sources.find(shape, textOf(shape.name), usedAt))])
    return object(at, schemas)
  }

  #refer(shape: Amf.Shape, at: Position): Node {
    const name =
      this.#components.get(shape.id)?.name ??
      this.#names.take(textOf(shape.name).replace(/[^\w.-]/g, '_') || 'type')
    if (!this.#components.has(shape.id)) this.#components.set(shape.id, { name, shape, at })
    return object(at, { $ref: `#/components/schemas/${name}` })
  }

  /** A type with a discriminator stands for itself and its subtypes. One without a name has them from its parent. */
  #variantsOf(shape: Amf.Shape, isNamed: boolean): Amf.Shape[] {
    const field = isKind(shape, 'NodeShape') ? textOf(shape.discriminator) : ''
    if (field === '' || !isKind(shape, 'NodeShape')) return []
    const names = shape.properties.map(({ name }) => textOf(name))
    const family = [...this.#declared.values()].filter((type) => {
      if (!isKind(type, 'NodeShape') || textOf(type.discriminator) !== field) return false
      if (isNamed) return this.#supertypes.get(keyOf(type))?.has(keyOf(shape))
      return names.every((name) => type.properties.some((each) => textOf(each.name) === name))
    })
    // The generator takes the first that fits, and a base type is often never sent.
    return family.toSorted((a, b) => Number(a.id === shape.id) - Number(b.id === shape.id))
  }

  #schemaOf(shape: Amf.Shape, at: Position): Node {
    const all = (shapes: Amf.Shape[]): readonly Node[] | undefined =>
      unlessEmpty(shapes.map((each) => this.convert(each, at)))
    const values = shape.values.flatMap((value) => dataOf(value, at) ?? [])
    const common = object(at, {
      description: shape.description.option,
      enum: unlessEmpty(values),
      default: dataOf(shape.defaultValue, at),
      example: isKind(shape, 'AnyShape') ? exampleOf(shape.examples, at) : undefined,
      readOnly: shape.readOnly.option || undefined,
      writeOnly: shape.writeOnly.option || undefined,
      allOf: all([...shape.and, ...shape.inherits]),
      anyOf: all(shape.or),
      oneOf: all(shape.xone),
      not: this.#optional(shape.not, at),
      if: this.#optional(shape.ifShape, at),
      // oxlint-disable-next-line unicorn/no-thenable -- a keyword of JSON Schema
      then: this.#optional(shape.thenShape, at),
      else: this.#optional(shape.elseShape, at),
    })
    const own = new Map(object(at, this.#keywordsOf(shape, at)).members)
    if (values.length > 0 && values.every(({ value }) => value !== null)) own.delete('nullable')
    const merged = new Map([...own, ...(common.members ?? [])])
    const clashes = [...own].filter(([key]) => /^(?:allOf|anyOf|enum)$/.test(key) && common.members?.has(key))
    if (clashes.length > 0)
      merged.set('allOf', toNode([...(common.members?.get('allOf')?.items ?? []), object(at, clashes)], at))
    return object(at, [...merged])
  }

  #optional(shape: Amf.Shape | undefined, at: Position): Node | undefined {
    return shape ? this.convert(shape, at) : undefined
  }

  #keywordsOf(shape: Amf.Shape, at: Position): Members {
    if (isKind(shape, 'NodeShape')) return this.#object(shape, at)
    if (isKind(shape, 'ScalarShape')) return this.#scalar(shape, at)
    if (isKind(shape, 'UnionShape')) return this.#union(shape, at)
    if (isKind(shape, 'TupleShape') || isKind(shape, 'ArrayShape')) return this.#array(shape, at)
    if (isKind(shape, 'NilShape')) return { nullable: true, enum: [{ value: null, at }] }
    if (isKind(shape, 'FileShape')) return { type: 'string', format: 'binary' }
    if (!isKind(shape, 'SchemaShape')) return {}
    if (textOf(shape.raw).trimStart().startsWith('<')) return { description: 'Has an XML Schema.' }
    throw new ScriptError('This is neither a JSON Schema nor an XML Schema.', { at })
  }

  /** The facets that are set, each at its own position. */
  #facets(fields: Record<string, Amf.StrField | Amf.DoubleField | Amf.BoolField>, at: Position): Members {
    const set = Object.entries(fields).flatMap(([key, field]) =>
      field.option === undefined ? [] : [[key, toNode(field.option, this.#sources.find(field, key, at))]],
    )
    return Object.fromEntries(set)
  }

  #scalar(shape: Amf.ScalarShape, at: Position): Members {
    const format = textOf(shape.format)
    const base = SCALARS[textOf(shape.dataType).replace(/.*#/, '')] ?? { type: 'string' }
    const isWhole = base.type !== 'string' && Object.hasOwn(INTEGER_FORMATS, format)
    const { minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf } = shape
    const { minLength, maxLength, pattern } = shape
    const [above, below] = [shape.exclusiveMinimumNumeric.option, shape.exclusiveMaximumNumeric.option]
    return {
      ...(format === 'rfc2616' ? HTTP_DATE : { format: format || undefined, ...base }),
      ...(isWhole && { type: 'integer', ...INTEGER_FORMATS[format] }),
      ...this.#facets({ minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf }, at),
      ...this.#facets({ minLength, maxLength, pattern }, at),
      ...(above !== undefined &&
        above >= (minimum.option ?? above) && { minimum: above, exclusiveMinimum: true }),
      ...(below !== undefined &&
        below <= (maximum.option ?? below) && { maximum: below, exclusiveMaximum: true }),
    }
  }

  #union({ anyOf }: Amf.UnionShape, at: Position): Members {
    const variants = anyOf.filter((each) => !isKind(each, 'NilShape')).map((each) => this.convert(each, at))
    const nullable = variants.length < anyOf.length || undefined
    const [only] = variants
    if (!only || variants.length > 1) return { nullable, anyOf: unlessEmpty(variants) }
    // Keywords next to a $ref are ignored.
    if (only.members?.has('$ref')) return { nullable, allOf: [only] }
    return { nullable, ...Object.fromEntries(only.members ?? []) }
  }

  #array(shape: Amf.ArrayShape | Amf.TupleShape, at: Position): Members {
    const { minItems, maxItems, uniqueItems } = shape
    const array = { type: 'array', ...this.#facets({ minItems, maxItems, uniqueItems }, at) }
    if (!('closedItems' in shape))
      return {
        ...array,
        items: this.#optional(shape.items, at) ?? object(at, {}),
        contains: this.#optional(shape.contains, at),
      }
    return {
      ...array,
      prefixItems: shape.items.map((item) => this.convert(item, at)),
      items: shape.closedItems.option ? false : this.#optional(shape.additionalItemsSchema, at),
    }
  }

  #object(shape: Amf.NodeShape, at: Position): Members {
    const properties = new Map<string, Node>()
    const patterns: [string, Node][] = []
    const required: Node[] = []
    const named = shape.properties.filter(({ patternName }) => patternName.option === undefined)
    const taken = named.map(({ name }) => `${escapeRegex(textOf(name))}$`)
    for (const property of shape.properties) {
      const [name, pattern] = [textOf(property.name), property.patternName.option]
      const where = this.#sources.find(property, name, at)
      const schema = this.convert(property.range, where)
      if (pattern === undefined) {
        properties.set(name, schema)
        if (property.minCount.option) required.push(toNode(name, where))
        continue
      }
      // Only RAML writes it between slashes. There, a named property or an earlier pattern takes precedence.
      const isRaml = where !== at && taken.length > 0
      patterns.push([isRaml ? `^(?!${taken.join('|')}).*(?:${pattern})` : pattern, schema])
      taken.push(`.*(?:${pattern})`)
    }
    const field = textOf(shape.discriminator)
    const tag = properties.get(field)
    if (tag && this.#declared.has(shape.id)) {
      const text = shape.discriminatorValue.option ?? textOf(shape.name)
      const isNumeric = /^(?:integer|number)$/.test(String(tag.members?.get('type')?.value))
      properties.set(field, object(tag.at, { allOf: [tag], enum: [isNumeric ? Number(text) : text] }))
    }
    const dependencies = [
      ...shape.dependencies.map(({ source, target }): [string, Node] => [
        textOf(source),
        object(at, { required: target.map(textOf) }),
      ]),
      ...shape.schemaDependencies.map(({ source, target }): [string, Node] => [
        textOf(source),
        this.convert(target, at),
      ]),
    ]
    const { minProperties, maxProperties } = shape
    return {
      type: 'object',
      required: unlessEmpty(required),
      properties: object(at, [...properties]),
      patternProperties: unlessEmpty(patterns) && object(at, patterns),
      additionalProperties: shape.closed.option
        ? false
        : this.#optional(shape.additionalPropertiesSchema, at),
      propertyNames: this.#optional(shape.propertyNames, at),
      dependentSchemas: unlessEmpty(dependencies) && object(at, dependencies),
      ...this.#facets({ minProperties, maxProperties }, at),
    }
  }
}
