import { ScriptError } from '../errors.ts'
import { stringifyJson } from '../json/convert.ts'
import { ExactNumber, isWhole } from '../json/numbers.ts'
import { formatPath, isObject, type Json, mapScalars, toArray, valueAt } from '../json/value.ts'
import type { StepContext } from '../plugin.ts'
import { describeValue, preview } from '../wording.ts'
import { bundleSchema } from './bundle.ts'
import { compileValidator, type ErrorsOf } from './validator.ts'
import { toViolation, type Violation } from './violations.ts'
import { draftOf } from './vocabulary.ts'

export interface SchemaDocument {
  readonly schema: Json
  /** Where it was read from, which its `$ref`s are relative to. */
  readonly url?: string
}

interface SchemaOptions {
  /** Its path is in the schema, unless that has a `url`. */
  readonly warn?: StepContext['warn']
  /** Whether OpenAPI's `nullable` is read. */
  readonly nullable?: boolean
}

const MAX_CACHED = 200

/** Keyed by the text of a schema and all that it refers to, since compiling takes far longer than a call. */
const validators = new Map<string, ErrorsOf>()

/** `load` is given the path or URL of each `$ref` that leaves the document. */
export async function compileSchema(
  { schema, url = '' }: SchemaDocument,
  load: (location: string) => Promise<Json>,
  { warn, nullable = true }: SchemaOptions = {},
): Promise<(value: Json) => Violation[]> {
  if (!isObject(schema)) throw new ScriptError(`Expected a JSON Schema, but found ${describeValue(schema)}.`)
  const { bundle, warnings } = await bundleSchema(schema, url, { load, nullable })
  for (const { code, message, path } of warnings) warn?.(code, message, url ? [] : path)

  const key = stringifyJson(bundle)
  const errorsOf =
    validators.get(key) ?? compileValidator(bundle, (reason) => new ScriptError(`Invalid schema: ${reason}.`))
  if (validators.size >= MAX_CACHED) validators.clear()
  validators.set(key, errorsOf)
  return (value) => {
    const errors = errorsOf(value)
    if (errors.length === 0 && draftOf(schema, 'any') === 'draft-04') warnOfFractions(value, errorsOf, warn)
    return errors.map((error) => toViolation(error, value))
  }
}

/** In draft 4 alone, `1.0` is not an integer. Validators differ on this, so the verdict is that of later drafts. */
function warnOfFractions(value: Json, errorsOf: ErrorsOf, warn: SchemaOptions['warn']): void {
  const marked = mapScalars(value, (each) =>
    each instanceof ExactNumber && /[.e]/i.test(each.text) && isWhole(each) ? 0.5 : each,
  )
  if (marked === value) return
  const error = errorsOf(marked).find(
    ({ data, params }) => data === 0.5 && toArray(params.type).includes('integer'),
  )
  if (!error) return
  const { path } = toViolation(error, value)
  warn?.(
    'draft-4-integer',
    `${formatPath(path)} is ${preview(valueAt(value, path))}, which is not an integer in draft 4. To allow it, write "type": "number" and "multipleOf": 1, or name a later draft.`,
  )
}
