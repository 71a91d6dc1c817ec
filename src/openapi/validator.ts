import type { ValidateFunction } from 'ajv'
import { messageOf, ScriptError } from '../core/errors.ts'
import { hasLongNumber, standInsFor } from '../core/json/doubles.ts'
import type { Json } from '../core/json/value.ts'
import { asSchema, createAjv, toViolation, type Violation } from '../core/query/json-schema.ts'
import { propertyOf } from '../core/reflect.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import type { OpenApiDocument } from './document.ts'
import { type ResponseSchema, toResponseSchema } from './to-json-schema.ts'

interface PlacedViolation extends Violation {
  /** The keyword in the document. */
  readonly at: Position
}

/** Checks values against a document's schemas, each compiled when it is first needed. */
export class Validator {
  readonly #document: OpenApiDocument
  readonly #ajv = createAjv('2020-12', {
    strictSchema: false,
    validateSchema: false,
    meta: false,
    inlineRefs: false,
  })
  readonly #compiled = new Map<Node, ResponseSchema & { validate: ValidateFunction }>()

  constructor(document: OpenApiDocument) {
    this.#document = document
  }

  violations(written: Node, value: Json): PlacedViolation[] {
    // Many responses are a bare $ref to one model, which is then compiled once.
    const node = (written.members?.size === 1 && this.#document.target(written)) || written
    let compiled = this.#compiled.get(node)
    if (!compiled) {
      const converted = toResponseSchema(this.#document, node, (format) => format in this.#ajv.formats)
      compiled = { ...converted, validate: this.#compile(standInsFor([])(converted.schema), node) }
      this.#compiled.set(node, compiled)
    }
    const { schema, origins } = compiled
    const isExact = hasLongNumber(value)
    const standIn = standInsFor(isExact ? [value, schema] : [])
    const validate = isExact ? this.#compile(standIn(schema), node) : compiled.validate
    try {
      if (validate(standIn(value))) return []
    } catch (error) {
      // Ajv may come from another realm, where `instanceof` would miss this.
      if (propertyOf(error, 'name') !== 'RangeError') throw error
      throw new ScriptError('The OpenAPI document has a schema that is defined only by itself.', node)
    }

    // An `if` only repeats that its `else` failed.
    return (validate.errors ?? [])
      .filter(({ keyword }) => keyword !== 'if')
      .map((error) => {
        const origin = origins[Number(propertyOf(error.parentSchema, '$comment'))] ?? node
        const violation = toViolation(error, value)
        const isLeak = error.keyword === 'not' && !origin.members?.has('not')
        const at = positionOf(nodeAt(origin, [isLeak ? 'writeOnly' : error.keyword]))
        return { ...violation, at, ...(isLeak && { message: 'is writeOnly, so no response may have it' }) }
      })
  }

  #compile(schema: Json, node: Node): ValidateFunction {
    try {
      return this.#ajv.compile(asSchema(schema))
    } catch (error) {
      throw new ScriptError(`The OpenAPI document has an invalid schema: ${messageOf(error)}.`, node)
    }
  }
}
