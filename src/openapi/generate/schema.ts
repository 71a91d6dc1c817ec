import { type Json, memberOf, toArray } from '../../core/json/value.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { partsOf } from '../composition.ts'
import type { OpenApiDocument } from '../document.ts'
import { validatorOf } from '../validator.ts'

/** Every schema that applies to one value, read as a single schema across `$ref` and `allOf`. */
export class Schema {
  readonly #document: OpenApiDocument
  readonly #nodes: readonly Node[]
  readonly #parts: readonly Node[]
  /** The `oneOf` and `anyOf` arrays from which a variant has already been chosen. */
  readonly #decided: readonly Node[]

  constructor(document: OpenApiDocument, nodes: Node | Node[] = [], decided: readonly Node[] = []) {
    this.#document = document
    this.#nodes = toArray(nodes)
    this.#parts = [...new Set(this.#nodes.flatMap((node) => partsOf(document, node)))]
    this.#decided = decided
  }

  /** The same node for every `$ref` to one schema, which is used to detect cycles. */
  get identity(): Node | undefined {
    return this.#document.get(this.#nodes[0])
  }

  get type(): string | undefined {
    const types = toArray(this.keyword('type') ?? []).map(String)
    if (types.length > 0) return types.find((type) => type !== 'null') ?? 'null'
    if (this.#all('properties').length > 0) return 'object'
    return this.#all('items').length > 0 ? 'array' : undefined
  }

  get isNullable(): boolean {
    const nullable = this.keyword('nullable') ?? this.keyword('x-nullable')
    return nullable === true || toArray(this.keyword('type')).includes('null')
  }

  get isFile(): boolean {
    if (this.type === 'file' || this.keyword('format') === 'binary') return true
    return this.keyword('contentMediaType') !== undefined && this.keyword('contentEncoding') === undefined
  }

  get example(): Json | undefined {
    return this.keyword('example') ?? this.keyword('x-example') ?? memberOf(this.keyword('examples'), 0)
  }

  /** A value from the document itself: a constant, an example, a default or the first of an enum. */
  get knownValue(): Json | undefined {
    const choice = toArray(this.keyword('enum') ?? []).find((each) => each !== null)
    return this.keyword('const') ?? this.example ?? this.keyword('default') ?? choice
  }

  get required(): string[] {
    const names = this.#all('required').flatMap(({ items = [] }) => items.map(({ value }) => String(value)))
    return [...new Set(names)]
  }

  get propertyNames(): string[] {
    return [...new Set(this.#all('properties').flatMap(({ members }) => [...(members?.keys() ?? [])]))]
  }

  /** The `$ref` to this schema, or to the variant that it was narrowed to. */
  get reference(): Json | undefined {
    return this.#nodes.at(-1)?.members?.get('$ref')?.value
  }

  /** This schema narrowed to each alternative of its next `oneOf` or `anyOf`. */
  get variants(): Schema[] {
    // A Cat that extends a Pet, which is a Cat or a Dog, has no choice left.
    const isPart = (variant: Node): boolean => this.#parts.includes(this.#document.resolve(variant))
    const choice = [...this.#all('oneOf'), ...this.#all('anyOf')].find(
      (each) => each.items?.length && !this.#decided.includes(each) && !each.items.some(isPart),
    )
    return (choice?.items ?? []).map(
      (variant) =>
        new Schema(this.#document, [...this.#nodes, variant], [...this.#decided, choice ?? variant]),
    )
  }

  /** The schema for the names of the properties. */
  get keys(): Schema {
    return new Schema(this.#document, this.#all('propertyNames'))
  }

  /** The first regex in `patternProperties`, and its schema. */
  get patternProperty(): [string, Schema] | undefined {
    const [first] = this.#all('patternProperties').flatMap(({ members }) => [...(members ?? [])])
    return first && [first[0], new Schema(this.#document, first[1])]
  }

  keyword(name: string): Json | undefined {
    return this.#all(name)[0]?.value
  }

  property(name: string): Schema {
    const declared = this.#all('properties').flatMap(({ members }) => members?.get(name) ?? [])
    return this.#child(declared, 'additionalProperties')
  }

  item(index: number): Schema {
    const tuples = [...this.#all('prefixItems'), ...this.#all('items')]
    const declared = tuples.flatMap(({ items }) => items?.[index] ?? [])
    return this.#child(declared, 'items')
  }

  accepts(value: Json): boolean {
    return this.#nodes.every((node) => validatorOf(this.#document).violations(node, value).length === 0)
  }

  #child(declared: Node[], fallbackKeyword: string): Schema {
    const nodes = declared.length > 0 ? declared : this.#all(fallbackKeyword).filter(({ members }) => members)
    return new Schema(this.#document, nodes)
  }

  #all(name: string): Node[] {
    return this.#parts.flatMap(({ members }) => members?.get(name) ?? [])
  }
}
