import { ScriptError } from '../errors.ts'
import { stringifyJson } from '../json/convert.ts'
import { isObject, type Json } from '../json/value.ts'
import type { StepContext } from '../plugin.ts'
import { describeValue } from '../wording.ts'
import { bundleSchema } from './bundle.ts'
import { compileValidator } from './validator.ts'
import { toViolation, type Violation } from './violations.ts'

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
const validators = new Map<string, ReturnType<typeof compileValidator>>()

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
  return (value) => errorsOf(value).map((error) => toViolation(error, value))
}
