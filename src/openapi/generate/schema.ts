import { type Json, toArray } from '../../core/json/value.ts'
import type { Node } from '../../core/syntax/tree.ts'
import type { OpenApiDocument } from '../document.ts'
import { partsOf } from '../to-json-schema.ts'
import { Validator } from '../validator.ts'

/** The schemas of one document. */
export class Schemas {
  readonly document: OpenApiDocument
  readonly validator: Validator

  constructor(document: OpenApiDocument) {
    this.document = document
    this.validator = new Validator(document)
  }

  of(node: Node | undefined): Schema {
    return new Schema(this, node ? [node] : [])
  }
}

/** All that applies to one value, read as a single schema however `$ref` and `allOf` spread it. */
export class Schema {
  readonly #schemas: Schemas
  readonly #nodes: readonly Node[]
  readonly #parts: readonly Node[]
  /** The `oneOf` and `anyOf` lists of which a variant is among the nodes. */
  readonly #decided: readonly Node[]

  constructor(schemas: Schemas, nodes: readonly Node[], decided: readonly Node[] = []) {
    this.#schemas = schemas
    this.#nodes = nodes
    this.#parts = [...new Set(nodes.flatMap((node) => partsOf(schemas.document, node)))]
    this.#decided = decided
  }

  /** The same for every `$ref` to one schema, which is how a cycle shows. */
  get identity(): Node | undefined {
    return this.#schemas.document.get(this.#nodes[0])
  }

  get type(): string | undefined {
    const types = toArray(this.keyword('type') ?? []).map(String)
    const implied =
      this.#all('properties').length > 0 ? 'object' : this.#all('items').length > 0 ? 'array' : undefined
    return types.find((type) => type !== 'null') ?? types[0] ?? implied
  }

  get isNullable(): boolean {
    return (
      (this.keyword('nullable') ?? this.keyword('x-nullable')) === true ||
      toArray(this.keyword('type')).includes('null')
    )
  }

  get isFile(): boolean {
    const isEncoded = this.keyword('contentEncoding') !== undefined
    return (
      this.type === 'file' ||
      this.keyword('format') === 'binary' ||
      (this.keyword('contentMediaType') !== undefined && !isEncoded)
    )
  }

  get example(): Json | undefined {
    const examples = this.keyword('examples')
    return (
      this.keyword('example') ??
      this.keyword('x-example') ??
      (Array.isArray(examples) ? examples[0] : undefined)
    )
  }

  /** A value that the document itself names. */
  get given(): Json | undefined {
    const choices = toArray(this.keyword('enum') ?? [])
    return (
      this.keyword('const') ??
      this.example ??
      this.keyword('default') ??
      choices.find((each) => each !== null)
    )
  }

  get required(): string[] {
    return [
      ...new Set(this.#all('required').flatMap(({ items = [] }) => items.map(({ value }) => String(value)))),
    ]
  }

  get propertyNames(): string[] {
    return [...new Set(this.#all('properties').flatMap(({ members }) => [...(members?.keys() ?? [])]))]
  }

  /** The `$ref` that names it, or names the variant that it was narrowed to. */
  get reference(): Json | undefined {
    return this.#nodes.at(-1)?.members?.get('$ref')?.value
  }

  /** This schema narrowed to each alternative of its next `oneOf` or `anyOf`. */
  get variants(): Schema[] {
    // A Cat that extends a Pet, which is a Cat or a Dog, has no choice left.
    const isPart = (variant: Node): boolean => this.#parts.includes(this.#schemas.document.resolve(variant))
    const list = [...this.#all('oneOf'), ...this.#all('anyOf')].find(
      (each) => each.items?.length && !this.#decided.includes(each) && !each.items.some(isPart),
    )
    return (list?.items ?? []).map(
      (variant) => new Schema(this.#schemas, [...this.#nodes, variant], [...this.#decided, list ?? variant]),
    )
  }

  keyword(name: string): Json | undefined {
    return this.#all(name)[0]?.value
  }

  property(name: string): Schema {
    const declared = this.#all('properties').flatMap(({ members }) => members?.get(name) ?? [])
    return new Schema(
      this.#schemas,
      declared.length > 0 ? declared : this.#all('additionalProperties').filter(({ members }) => members),
    )
  }

  item(index: number): Schema {
    const positional = [...this.#all('prefixItems'), ...this.#all('items')].flatMap(
      ({ items }) => items?.[index] ?? [],
    )
    return new Schema(
      this.#schemas,
      positional.length > 0 ? positional : this.#all('items').filter(({ members }) => members),
    )
  }

  accepts(value: Json): boolean {
    return this.#nodes.every((node) => this.#schemas.validator.violations(node, value).length === 0)
  }

  #all(name: string): Node[] {
    return this.#parts.flatMap(({ members }) => members?.get(name) ?? [])
  }
}
