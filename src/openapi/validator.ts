import { ScriptError } from '../core/errors.ts'
import type { Json } from '../core/json/value.ts'
import { propertyOf } from '../core/reflect.ts'
import { compileValidator, type ErrorsOf } from '../core/schema/validator.ts'
import { toViolation, type Violation } from '../core/schema/violations.ts'
import type { Position } from '../core/syntax/position.ts'
import { type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import type { OpenApiDocument } from './document.ts'
import { ResponseSchema } from './response-schema.ts'

export interface LocatedViolation extends Violation {
  /** The position of the keyword in the document. */
  readonly at: Position
}

interface Compiled {
  readonly converted: ResponseSchema
  readonly errorsOf: ErrorsOf
}

const validators = new WeakMap<OpenApiDocument, Validator>()

export function validatorOf(document: OpenApiDocument): Validator {
  const validator = validators.get(document) ?? new Validator(document)
  validators.set(document, validator)
  return validator
}

/** Validates values against a document's schemas, and compiles each schema when it is first needed. */
class Validator {
  readonly #document: OpenApiDocument
  readonly #compiled = new Map<Node, Compiled>()

  constructor(document: OpenApiDocument) {
    this.#document = document
  }

  violations(schema: Node, value: Json): LocatedViolation[] {
    const { errorsOf, converted } = this.#compile(schema)
    return errorsOf(value).map((error) => {
      const origin = converted.origins[Number(propertyOf(error.parentSchema, '$comment'))] ?? schema
      const isWriteOnly = error.keyword === 'not' && !origin.members?.has('not')
      const at = positionOf(nodeAt(origin, [isWriteOnly ? 'writeOnly' : error.keyword]))
      const { path, message } = toViolation(error, value)
      return { path, at, message: isWriteOnly ? 'is writeOnly, so it must not be in a response' : message }
    })
  }

  /** The keywords that `violations` cannot apply, each with the reason. */
  unchecked(schema: Node): ReadonlyMap<Position, string> {
    return this.#compile(schema).converted.unchecked
  }

  #compile(written: Node): Compiled {
    // Many responses are a bare $ref to one model, which is then compiled once.
    const node = (written.members?.size === 1 && this.#document.target(written)) || written
    let compiled = this.#compiled.get(node)
    if (!compiled) {
      const converted = new ResponseSchema(this.#document, node)
      const invalid = (reason: string): ScriptError =>
        new ScriptError(`The OpenAPI document has an invalid schema: ${reason}.`, node)
      this.#compiled.set(
        node,
        (compiled = { converted, errorsOf: compileValidator(converted.schema, invalid) }),
      )
    }
    return compiled
  }
}
