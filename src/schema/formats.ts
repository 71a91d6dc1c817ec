import type { default as Ajv } from 'ajv/dist/core.js'
import { ScriptError } from '../source/errors.ts'
import { isNumber } from '../source/exact-number.ts'
import type { Json } from '../source/json.ts'
import { propertyOf } from '../source/reflect.ts'
import { unknownName } from '../source/suggestions.ts'
import { createAjv } from './ajv.ts'

let ajv: Ajv | undefined

/** Unlike the `format` keyword, which lets a value of any other type pass, this demands the type too. */
export function formatTest(format: string): (value: Json) => boolean {
  ajv ??= createAjv('2020-12', { meta: false, validateSchema: false })
  if (!Object.hasOwn(ajv.formats, format))
    throw new ScriptError(unknownName('format', format, Object.keys(ajv.formats)))
  const validate = ajv.compile({ type: propertyOf(ajv.formats[format], 'type') ?? 'string', format })
  return (value) => validate(isNumber(value) ? Number(value) : value)
}
