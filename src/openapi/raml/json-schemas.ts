// AMF drops the keywords of JSON Schema that it does not know, and says nothing. A response could then break them and pass.
import type * as Jsonc from 'jsonc-parser'
import { ScriptError } from '../../core/errors.ts'
import { lazy } from '../../core/lazy.ts'
import type { SourceFile } from '../../core/syntax/position.ts'
import { quote } from '../../core/wording.ts'

const loadJsonc = lazy<typeof Jsonc>('jsonc-parser')

/** Each with what says the same in draft 7. */
const DROPPED = new Map(
  Object.entries({
    extends: 'allOf',
    disallow: 'not',
    divisibleBy: 'multipleOf',
    prefixItems: 'items',
    dependentRequired: 'dependencies',
    dependentSchemas: 'dependencies',
    unevaluatedProperties: 'additionalProperties',
    unevaluatedItems: 'additionalItems',
    minContains: 'contains',
    maxContains: 'contains',
    $dynamicRef: '$ref',
    $recursiveRef: '$ref',
  }),
)
const ONLY_IN_DRAFT_7 = new Set(['const', 'contains', 'propertyNames', 'if'])
const SCHEMA_MAPS = /^(?:properties|patternProperties|definitions|\$defs|dependencies)$/
const SUBSCHEMAS = /^(?:items|additional\w+|allOf|anyOf|oneOf|not|if|then|else|contains|propertyNames)$/

/** Looks at a file that is a JSON Schema, or at each one that a RAML file has as a string. */
export function rejectDroppedKeywords(file: SourceFile): void {
  let end = 0
  for (const { index } of file.text.matchAll(/\{\s*"/g)) {
    // The parser reads the first value, and tolerates what follows it.
    const root = index < end ? undefined : loadJsonc().parseTree(file.text.slice(index))
    if (!root) continue
    end = index + root.length
    const keywords = new Map(propertiesOf(root).map(([key, value]) => [key.value, String(value.value)]))
    const hasType = /^(?:object|array|string|number|integer)$/.test(keywords.get('type') ?? '')
    // Examples are JSON too.
    if (!hasType && !['$schema', 'properties', 'definitions', 'allOf'].some((key) => keywords.has(key)))
      continue
    for (const { value: keyword, offset } of keywordsIn(root)) {
      const isTooNew = ONLY_IN_DRAFT_7.has(keyword) && !keywords.get('$schema')?.includes('draft-07')
      if (!isTooNew && !DROPPED.has(keyword)) continue
      const remedy = isTooNew ? '' : `use ${quote(DROPPED.get(keyword) ?? '')}, and `
      throw new ScriptError(
        `The RAML parser would ignore ${quote(keyword)}. To have it checked, ${remedy}set "$schema" to "http://json-schema.org/draft-07/schema#".`,
        { at: { file, offset: index + offset } },
      )
    }
  }
}

function keywordsIn(schema: Jsonc.Node): Jsonc.Node[] {
  if (schema.type === 'array') return (schema.children ?? []).flatMap(keywordsIn)
  return propertiesOf(schema).flatMap(([key, value]) => {
    if (SCHEMA_MAPS.test(key.value)) return propertiesOf(value).flatMap(([, each]) => keywordsIn(each))
    return [key, ...(SUBSCHEMAS.test(key.value) ? keywordsIn(value) : [])]
  })
}

function propertiesOf({ type, children = [] }: Jsonc.Node): [key: Jsonc.Node, value: Jsonc.Node][] {
  if (type !== 'object') return []
  return children.flatMap(({ children: [key, value] = [] }) => (key && value ? [[key, value]] : []))
}
