import type { ErrorObject } from 'ajv'
import { ScriptError } from '../core/errors.ts'
import type { Json } from '../core/json/value.ts'
import { propertyOf } from '../core/reflect.ts'
import { FORMAT_NAMES } from '../core/schema/formats.ts'
import { compileValidator } from '../core/schema/validator.ts'
import { toViolation, type Violation } from '../core/schema/violations.ts'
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
  readonly #compiled = new Map<Node, ResponseSchema & { errorsOf: (value: Json) => ErrorObject[] }>()

  constructor(document: OpenApiDocument) {
    this.#document = document
  }

  violations(written: Node, value: Json): PlacedViolation[] {
    // Many responses are a bare $ref to one model, which is then compiled once.
    const node = (written.members?.size === 1 && this.#document.target(written)) || written
    let compiled = this.#compiled.get(node)
    if (!compiled) {
      const converted = toResponseSchema(this.#document, node, (format) => FORMAT_NAMES.includes(format))
      const invalid = (reason: string): ScriptError => new ScriptError(`The OpenAPI document has an invalid schema: ${reason}.`, node)
      compiled = { ...converted, errorsOf: compileValidator(converted.schema, invalid) }
      this.#compiled.set(node, compiled)
    }
    const { errorsOf, origins } = compiled
    return errorsOf(value)
      .map((error) => {
        const origin = origins[Number(propertyOf(error.parentSchema, '$comment'))] ?? node
        const violation = toViolation(error, value)
        const isLeak = error.keyword === 'not' && !origin.members?.has('not')
        const at = positionOf(nodeAt(origin, [isLeak ? 'writeOnly' : error.keyword]))
        return { ...violation, at, ...(isLeak && { message: 'is writeOnly, so no response may have it' }) }
      })
  }
}
