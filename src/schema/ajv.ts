import type { FormatsPlugin } from 'ajv-formats'
import type { default as Ajv, Options } from 'ajv/dist/core.js'
import { domainToASCII } from 'node:url'
import { ScriptError } from '../source/errors.ts'
import type { JsonObject } from '../source/json.ts'
import { lazy } from '../source/lazy.ts'
import { nearest } from '../source/suggestions.ts'
import { quote } from '../source/wording.ts'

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

/** The draft that a schema names, else the newest whose spelling it keeps to. */
export function draftOf(schema: JsonObject): Draft {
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
      warn: (message) => refuseBlindSpot(String(message), ajv),
    },
    code: { regExp: lenientPattern, optimize: false },
    ...options,
  })
  loadFormats()(ajv, { keywords: false })
  addInternationalFormats(ajv)
  return ajv
}

const ABBREVIATIONS = new Map(Object.entries({ min: 'minimum', max: 'maximum', regex: 'pattern' }))

/** The standard ignores what it does not know, so that `"requried"` would check nothing, and pass. */
function refuseBlindSpot(warning: string, ajv: Ajv): void {
  const keyword = /unknown keyword: "(.*)"/.exec(warning)?.[1]
  if (keyword === undefined || /^(?:x-|example$)/.test(keyword)) return
  const known = Object.keys(ajv.RULES.keywords)
  const meant = ABBREVIATIONS.get(keyword) ?? (keyword.length > 3 ? nearest(keyword, known) : undefined)
  if (meant)
    throw new ScriptError(
      `The schema has the unknown keyword ${quote(keyword)}. Did you mean ${quote(meant)}?`,
    )
}

/** Many schemas escape characters that need none, such as `\_`, which Unicode mode refuses. */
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
