// JSON Schema ignores what it does not know, so a misspelt keyword, or data named by mistake, would check nothing.
import { ScriptError } from '../errors.ts'
import { isObject, type Json, type JsonObject, type Path, toArray } from '../json/value.ts'
import { formatList, nearest, preview, quote } from '../wording.ts'
import { FORMAT_NAMES } from './formats.ts'
import type { SchemaResource, Target } from './references.ts'
import {
  ANNOTATIONS,
  APPLICATORS,
  CONSTRAINTS,
  type Draft,
  isBefore2019,
  isInDraft,
  LABELS,
  NAMED_APPLICATORS,
} from './vocabulary.ts'

export interface SchemaWarning {
  readonly code: string
  readonly message: string
  /** In the first document. It is empty for a part of any other. */
  readonly path: Path
}

type Place = Omit<Target, 'schema'>

interface Finding extends Place {
  readonly text: string
}

const ABBREVIATIONS = new Map(Object.entries({ min: 'minimum', max: 'maximum', regex: 'pattern' }))

const PARTNERS = new Map([
  ['then', 'if'],
  ['else', 'if'],
  ['minContains', 'contains'],
  ['maxContains', 'contains'],
])

export class SchemaLint {
  readonly #keywords: (Finding & { readonly value: Json })[] = []
  readonly #formats: Finding[] = []
  readonly #ignored: Finding[] = []

  /** Whether a keyword takes part in the verdict. One that only seems to is reported. */
  takesEffect(keyword: string, schema: JsonObject, place: Place): boolean {
    if (!CONSTRAINTS.has(keyword)) {
      this.#checkUnknown(keyword, schema, place)
      return false
    }
    const reason = whyIgnored(keyword, schema, place.resource.draft)
    if (reason) this.#ignored.push({ ...place, text: `${quote(keyword)} (${reason})` })
    return !reason
  }

  #checkUnknown(keyword: string, schema: JsonObject, place: Place): void {
    if (ANNOTATIONS.has(keyword) || keyword.startsWith('x-')) return
    const meant = ABBREVIATIONS.get(keyword) ?? misspelt(keyword, CONSTRAINTS)
    if (meant && !(meant in schema)) throw unknown('keyword', keyword, meant)
    this.#keywords.push({ ...place, text: quote(keyword), value: schema[keyword] ?? null })
  }

  checkFormat(format: string, place: Place): void {
    if (FORMAT_NAMES.includes(format) || format.startsWith('x-')) return
    const meant = misspelt(format, FORMAT_NAMES)
    if (meant) throw unknown('format', format, meant)
    this.#formats.push({ ...place, text: quote(format) })
  }

  /** Takes the parts of a bundle, in order. The first must be able to reject a value, and so must each whole file. */
  requireConstraints(parts: readonly { readonly target: Target; readonly converted: Json }[]): void {
    const definitions = parts.map(({ converted }) => converted)
    const isSuspect = ({ schema, resource }: Target): boolean =>
      schema === resource.root &&
      resource.location !== parts[0]?.target.resource.location &&
      Object.keys(schema ?? {}).some((key) => key === 'id' || !LABELS.has(key))
    for (const part of [...parts.filter(({ target }) => isSuspect(target)), ...parts.slice(0, 1)]) {
      if (constrains(part.converted, definitions, new Set())) continue
      throw new ScriptError(
        `The schema ${preview(part.target.schema, 60)} would accept anything: it has no keyword, such as "type" or "required", that can reject a value.`,
        { code: 'LIKELY_MISTAKE' },
      )
    }
  }

  warnings(root: SchemaResource, containers: ReadonlySet<Json>): SchemaWarning[] {
    const keywords = this.#keywords.filter(({ value }) => !containers.has(value))
    const kinds: [code: string, findings: Finding[], describe: (list: string) => string][] = [
      [
        'unknown-schema-keyword',
        keywords,
        (list) =>
          `JSON Schema has no keyword ${list}, so nothing is checked for it. Put a property under "properties", and start a keyword of your own with "x-".`,
      ],
      [
        'unknown-schema-format',
        this.#formats,
        (list) =>
          `There is no format ${list}, so any value matches it. Use a known format or a "pattern", or start a format of your own with "x-".`,
      ],
      [
        'ignored-schema-keyword',
        this.#ignored,
        (list) => `The schema does not check ${list}. If no check is meant, remove the keyword.`,
      ],
    ]
    return kinds.flatMap(([code, findings, describe]) => {
      const [first] = findings
      const message = describe(formatList([...new Set(findings.map(({ text }) => text))], 'or'))
      return first ? [{ code, message, path: first.resource === root ? first.path : [] }] : []
    })
  }
}

function whyIgnored(keyword: string, schema: JsonObject, draft: Draft): string | undefined {
  if (keyword === 'additionalItems' && 'prefixItems' in schema) return 'after "prefixItems", write "items"'
  if (!isInDraft(keyword, draft)) return `it is not in ${draft}; change "$schema"`
  if (isBefore2019(draft) && '$ref' in schema && keyword !== '$ref')
    return `${draft} skips what is beside a "$ref"; put the "$ref" in an "allOf"`
  const partner = PARTNERS.get(keyword)
  return partner && !(partner in schema) ? `it needs ${quote(partner)} beside it` : undefined
}

function unknown(noun: string, name: string, meant: string): ScriptError {
  return new ScriptError(
    `The schema has the unknown ${noun} ${quote(name)}. Did you mean ${quote(meant)}? If it is your own, start it with "x-".`,
    { code: 'LIKELY_MISTAKE' },
  )
}

/** Stricter than a suggestion, since many real names are near a known one: `note`, `tsType`, `ulid`, `int16`. */
function misspelt(name: string, known: Iterable<string>): string | undefined {
  const meant = name.length > 3 ? nearest(name, known) : undefined
  if (meant === undefined) return undefined
  const letters = (text: string): string => text.toLowerCase().split('').toSorted().join('')
  if (letters(name) === letters(meant) || meant.startsWith(name)) return meant
  return name.length > 4 && name[0] === meant[0] && !/\d/.test(name) ? meant : undefined
}

/** Whether a schema of a bundle can reject any value. */
function constrains(schema: Json | undefined, definitions: readonly Json[], seen: Set<Json>): boolean {
  if (!isObject(schema)) return schema === false
  if (seen.has(schema)) return false
  seen.add(schema)
  const check = (inner: Json | undefined): boolean => constrains(inner, definitions, seen)
  return Object.entries(schema).some(([keyword, value]) => {
    if (keyword === '$ref') return check(definitions[Number(String(value).split('/').at(-1))])
    if (keyword === 'if') return false
    if (keyword === 'not' || keyword === 'contains') return true
    if (keyword === 'oneOf' && toArray(value).length > 1) return true
    if (NAMED_APPLICATORS.has(keyword)) return isObject(value) && Object.values(value).some(check)
    if (APPLICATORS.has(keyword)) return toArray(value).some(check)
    return keyword === 'required' ? toArray(value).length > 0 : keyword !== 'uniqueItems' || value === true
  })
}
