import { ScriptError } from '../source/errors.ts'
import { isObject, type Json } from '../source/json.ts'
import { preview } from '../source/wording.ts'

/** The keywords, of every draft, that can refuse a value. */
const CONSTRAINTS = new Set(
  `$ref $dynamicRef $recursiveRef type enum const format pattern allOf anyOf oneOf not if multipleOf minimum
  maximum exclusiveMinimum exclusiveMaximum minLength maxLength items prefixItems contains minItems maxItems
  uniqueItems unevaluatedItems properties patternProperties additionalProperties unevaluatedProperties required
  propertyNames minProperties maxProperties dependencies dependentRequired dependentSchemas`.split(/\s+/),
)

/** Any object is a valid schema, so sample data named by mistake would accept everything. */
export function requireConstraint(schema: Json): void {
  if (isObject(schema) && Object.keys(schema).some((key) => CONSTRAINTS.has(key))) return
  throw new ScriptError(
    `The schema ${preview(schema, 60)} would accept anything: it has no keyword such as "type", "properties" or "$ref".`,
  )
}
