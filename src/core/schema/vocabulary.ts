// The keywords of every draft: what each holds, and which drafts have it.
import { ScriptError } from '../errors.ts'
import { isObject, type Json, type JsonObject } from '../json/value.ts'
import { quote } from '../wording.ts'

const DRAFTS = ['draft-04', 'draft-06', 'draft-07', '2019-09', '2020-12'] as const

/** A schema that declares no draft may use the keywords of all of them. */
export type Draft = (typeof DRAFTS)[number] | 'any'

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/))

/** Each holds a schema, or an array of them. */
export const APPLICATORS =
  words(`allOf anyOf oneOf not if then else items prefixItems additionalItems contains
  unevaluatedItems additionalProperties propertyNames unevaluatedProperties`)
/** Each holds schemas by name. */
export const NAMED_APPLICATORS = words('properties patternProperties dependentSchemas dependencies')
export const REFERENCES = words('$ref $dynamicRef $recursiveRef')
export const ASSERTIONS =
  words(`type enum const format pattern multipleOf minimum maximum exclusiveMinimum exclusiveMaximum
  minLength maxLength minItems maxItems uniqueItems minContains maxContains required minProperties maxProperties
  dependentRequired`)

/** The keywords that take part in a verdict. */
export const CONSTRAINTS = new Set([...ASSERTIONS, ...APPLICATORS, ...NAMED_APPLICATORS, ...REFERENCES])

/** The other keywords, with those of OpenAPI and VS Code. */
export const ANNOTATIONS =
  words(`$schema $id id $anchor $dynamicAnchor $recursiveAnchor $vocabulary $comment $defs
  definitions title description default examples deprecated readOnly writeOnly contentEncoding contentMediaType
  contentSchema nullable example discriminator externalDocs xml markdownDescription enumDescriptions`)

/** The annotations that hold a string. */
export const LABELS = words('$schema $id id $comment title description')

const SINCE_2019 = words(`dependentRequired dependentSchemas minContains maxContains unevaluatedItems
  unevaluatedProperties`)

/** Keywords of drafts 6 and 7, and `dependencies`, count in every draft, since they have only ever had one meaning. */
export function isInDraft(keyword: string, draft: Draft): boolean {
  if (draft === 'any') return true
  if (keyword === 'prefixItems' || keyword === '$dynamicRef') return draft === '2020-12'
  if (keyword === '$recursiveRef') return draft === '2019-09'
  if (keyword === 'additionalItems') return draft !== '2020-12'
  return !SINCE_2019.has(keyword) || !isBefore2019(draft)
}

export function isBefore2019(draft: Draft): boolean {
  return draft.startsWith('draft-')
}

export function draftOf({ $schema: named }: JsonObject, inherited: Draft): Draft {
  if (typeof named !== 'string') return inherited
  if (named.includes('json-schema.org/schema')) return 'any'
  const draft = DRAFTS.find((each) => named.includes(each))
  if (draft) return draft
  throw new ScriptError(
    `The schema's dialect ${quote(named)} is unknown. Drafts 4, 6, 7, 2019-09 and 2020-12 are supported.`,
  )
}

/** The schemas directly inside a schema. Data, such as that of `examples` and `const`, is left out. */
export function subschemasOf(schema: JsonObject): Json[] {
  return Object.entries(schema).flatMap(([keyword, value]) => {
    if (APPLICATORS.has(keyword)) return value
    const isNamed = NAMED_APPLICATORS.has(keyword) || keyword === '$defs' || keyword === 'definitions'
    return isNamed && isObject(value) ? Object.values(value) : []
  })
}
