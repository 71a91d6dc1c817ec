import type { ErrorObject, ValidateFunction } from 'ajv'
import type { FormatsPlugin } from 'ajv-formats'
import type { default as Ajv, Options } from 'ajv/dist/core.js'
import { domainToASCII, fileURLToPath } from 'node:url'
import { messageOf, ScriptError } from '../errors.ts'
import { stringifyJson } from '../json/convert.ts'
import { hasLongNumber, standInsFor } from '../json/doubles.ts'
import { isNumber } from '../json/numbers.ts'
import { formatPath, isObject, type Json, type JsonObject, memberOf, type Path } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { propertyOf } from '../reflect.ts'
import { describeValue, nearest, pluralize, preview, quote, unknownName } from '../wording.ts'

export interface SchemaDocument {
  readonly schema: Json
  /** Where it was read from, which its `$ref`s are relative to. */
  readonly url?: string
}

export interface Violation {
  readonly path: Path
  readonly message: string
  /** The keyword that rejected it, as a JSON Pointer. */
  readonly schemaPath: string
}

const MAX_VIOLATIONS = 20
const MAX_CACHED = 200

/** A cache, keyed by the text of a schema and all that it refers to, since compiling takes far longer than a call. */
const validators = new Map<string, ValidateFunction | { readonly needs: string }>()

/** `load` is given the path or URL of each `$ref` that leaves the document. */
export async function compileSchema(
  { schema, url = '' }: SchemaDocument,
  load: (location: string) => Promise<Json>,
): Promise<(value: Json) => Violation[]> {
  const documents = new Map([[url, asSchema(schema)]])
  for (;;) {
    const compiled = compile(documents)
    if (typeof compiled === 'function') break
    const { needs } = compiled
    documents.set(needs, asSchema(await load(needs.startsWith('file:') ? fileURLToPath(needs) : needs)))
  }
  return (value) => findViolations(documents, value)
}

export function asSchema(schema: Json): JsonObject {
  if (isObject(schema)) return schema
  throw new ScriptError(`Expected a JSON Schema, but found ${describeValue(schema)}.`)
}

function compile(
  documents: ReadonlyMap<string, JsonObject>,
  standIn = standInsFor([]),
): ValidateFunction | { readonly needs: string } {
  const plain = [...documents].map(([url, schema]) => [url, asSchema(standIn(schema))] as const)
  const key = JSON.stringify(plain)
  let result = validators.get(key)
  if (!result) {
    if (validators.size >= MAX_CACHED) validators.clear()
    validators.set(key, (result = compileAnew(plain)))
  }
  return result
}

function compileAnew(
  documents: readonly (readonly [string, JsonObject])[],
): ValidateFunction | { needs: string } {
  const [[rootUrl, root] = ['', {}]] = documents
  const draft = draftOf(root)
  const ajv = createAjv(draft)
  const idKey = draft === 'draft-04' ? 'id' : '$id'
  try {
    for (const [url, { $schema: _, ...schema }] of documents) {
      const id = memberOf(schema, idKey)
      const isAbsolute = typeof id === 'string' && URL.canParse(id)
      ajv.addSchema(url && !isAbsolute ? { ...schema, [idKey]: url } : schema, url || 'inline')
    }
    const validate = ajv.getSchema(rootUrl || 'inline')
    if (validate && !('$async' in validate)) return validate
    throw new Error('"$async" is not supported')
  } catch (error) {
    const needs = propertyOf(error, 'missingSchema')
    const isNew =
      typeof needs === 'string' &&
      needs !== '' &&
      needs !== 'inline' &&
      !documents.some(([url]) => url === needs)
    if (isNew) return { needs }
    throw error instanceof ScriptError ? error : invalidSchema(messageOf(error))
  }
}

/** Ajv repeats an error for each part of the meta-schema that finds it. */
function invalidSchema(reason: string): ScriptError {
  const errors = new Set(reason.replace(/^schema is invalid: | ignored in schema/g, '').split(/, (?=data\b)/))
  const hint = reason.includes('/properties/required must') ? ' "required" goes beside "properties".' : ''
  return new ScriptError(`Invalid schema: ${[...errors].join(', ')}.${hint}`)
}

function findViolations(documents: ReadonlyMap<string, JsonObject>, value: Json): Violation[] {
  const schemas = [...documents.values()]
  const standIn = standInsFor([value, ...schemas])
  const validate = compile(documents, standIn)
  if (typeof validate !== 'function') throw new ScriptError(`Cannot resolve the $ref ${validate.needs}.`)
  if (hasLongNumber(value) && stringifyJson(schemas).includes('"multipleOf":')) {
    throw new ScriptError(
      '"multipleOf" cannot be checked exactly beside numbers this long. Use an expression: id % 2 == 0.',
    )
  }
  return validate(standIn(value)) ? [] : (validate.errors ?? []).map((error) => toViolation(error, value))
}

export function toViolation(
  { instancePath, schemaPath, keyword, params, message }: ErrorObject,
  root: Json,
): Violation {
  const path: (string | number)[] = []
  let value: Json | undefined = root
  for (const token of instancePath.split('/').slice(1)) {
    const key: string | number = Array.isArray(value)
      ? Number(token)
      : token.replaceAll('~1', '/').replaceAll('~0', '~')
    path.push(key)
    value = memberOf(value, key)
  }
  const extra = params.additionalProperty ?? params.unevaluatedProperty
  if (typeof extra === 'string') return { path: [...path, extra], message: 'is not allowed', schemaPath }
  if (keyword === 'required')
    return { path: [...path, String(params.missingProperty)], message: 'is missing', schemaPath }
  const allowed =
    keyword === 'enum'
      ? `must be one of ${preview(params.allowedValues)}`
      : keyword === 'const'
        ? `must be ${preview(params.allowedValue)}`
        : message
  return { path, message: `${allowed}, but is ${preview(value, 80)}`, schemaPath }
}

export function describeViolations(violations: readonly Violation[]): string {
  const lines = violations
    .slice(0, MAX_VIOLATIONS)
    .map(({ path, message }) => `  ${formatPath(path)} ${message}`)
  const more = violations.length - lines.length
  return [...new Set(lines), ...(more > 0 ? [`  and ${pluralize(more, 'more violation')}`] : [])].join('\n')
}

type AjvClass = new (options: Options) => Ajv

/** Newest first. Draft 6 differs from 7 only by what 7 added. */
const DRAFTS = {
  '2020-12': lazy<AjvClass>('ajv/dist/2020.js'),
  '2019-09': lazy<AjvClass>('ajv/dist/2019.js'),
  'draft-07': lazy<AjvClass>('ajv'),
  'draft-04': lazy<AjvClass>('ajv-draft-04'),
}
const loadFormats = lazy<FormatsPlugin>('ajv-formats')

type Draft = keyof typeof DRAFTS

/** The draft that a schema declares, or else the newest draft that its keywords are valid in. */
function draftOf(schema: JsonObject): Draft {
  const { $schema: named } = schema
  if (typeof named !== 'string') {
    const text = JSON.stringify(schema)
    if (/"exclusiveM(?:in|ax)imum":(?:true|false)/.test(text) || typeof schema.id === 'string')
      return 'draft-04'
    return /"items":\[|"additionalItems":/.test(text) ? 'draft-07' : '2020-12'
  }
  if (/draft-0[67]|json-schema\.org\/schema/.test(named)) return 'draft-07'
  const draft = (['2020-12', '2019-09', 'draft-04'] as const).find((each) => named.includes(each))
  if (draft) return draft
  throw new ScriptError(
    `The schema's dialect ${quote(named)} is unknown. Drafts 4, 6, 7, 2019-09 and 2020-12 are supported.`,
  )
}

export function createAjv(draft: Draft, options: Options = {}): Ajv {
  const ajv: Ajv = new (DRAFTS[draft]())({
    allErrors: true,
    verbose: true,
    ownProperties: true,
    // 19.99 is a multiple of 0.01, though not in binary.
    multipleOfPrecision: 9,
    strict: false,
    strictSchema: 'log',
    logger: {
      log: () => undefined,
      error: () => undefined,
      warn: (message) => rejectMisspeltKeyword(String(message), ajv),
    },
    code: { regExp: lenientPattern, optimize: false },
    ...options,
  })
  loadFormats()(ajv, { keywords: false })
  addInternationalFormats(ajv)
  return ajv
}

const ABBREVIATIONS = new Map(Object.entries({ min: 'minimum', max: 'maximum', regex: 'pattern' }))

/** JSON Schema ignores unknown keywords, so `"requried"` would check nothing, and pass. */
function rejectMisspeltKeyword(warning: string, ajv: Ajv): void {
  const keyword = /unknown keyword: "(.*)"/.exec(warning)?.[1]
  if (keyword === undefined || /^(?:x-|example$)/.test(keyword)) return
  const known = Object.keys(ajv.RULES.keywords)
  const meant = ABBREVIATIONS.get(keyword) ?? (keyword.length > 3 ? nearest(keyword, known) : undefined)
  if (meant)
    throw new ScriptError(
      `The schema has the unknown keyword ${quote(keyword)}. Did you mean ${quote(meant)}?`,
    )
}

/** Many schemas escape characters that need none, such as `\_`, which Unicode mode rejects. */
const lenientPattern = Object.assign(
  (source: string, flags: string): RegExp => {
    try {
      return new RegExp(source, flags)
    } catch {
      return new RegExp(source)
    }
  },
  { code: 'new RegExp' },
)

/** Each is valid if its ASCII form is. */
function addInternationalFormats(ajv: Ajv): void {
  const escaped = (text: string): string => text.replace(/[^\0-\x7f]/gu, '%41')
  const formats: [name: string, base: string, toAscii: (text: string) => string][] = [
    ['iri', 'uri', escaped],
    ['iri-reference', 'uri-reference', escaped],
    ['idn-hostname', 'hostname', domainToASCII],
    ['idn-email', 'email', (text) => text.replace(/[^\0-\x7f]/gu, 'a')],
  ]
  for (const [name, base, toAscii] of formats) {
    const test = ajv.formats[base]
    ajv.addFormat(name, (text) =>
      test instanceof RegExp ? test.test(toAscii(text)) : typeof test === 'function' && test(toAscii(text)),
    )
  }
}

let ajv: Ajv | undefined

/** Unlike the `format` keyword, which lets a value of any other type pass, this checks the type too. */
export function formatTest(format: string): (value: Json) => boolean {
  ajv ??= createAjv('2020-12', { meta: false, validateSchema: false })
  if (!Object.hasOwn(ajv.formats, format))
    throw new ScriptError(unknownName('format', format, Object.keys(ajv.formats)))
  const validate = ajv.compile({ type: propertyOf(ajv.formats[format], 'type') ?? 'string', format })
  return (value) => validate(isNumber(value) ? Number(value) : value)
}
