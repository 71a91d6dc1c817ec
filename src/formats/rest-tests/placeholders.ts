// Expands the `${…}` placeholders of a test: properties and unique numbers.
import { mkdirSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import {
  createIfAbsent,
  didYouMean,
  type FormatContext,
  isFromSetup,
  type Json,
  jsonEqual,
  ownVariable,
  quote,
  realNow,
  ScriptError,
  type ScriptVariables,
  toText,
  tryParseJson,
  type UrlValue,
  Variables,
} from '../kit.ts'
import type { MappedText } from './mapped-text.ts'

/** At load time only the options are known. At run time, so are the base URL and the variables of a setup. */
type Phase = { readonly dummies: DummyValues } | { readonly variables: ScriptVariables }

// oxlint-disable-next-line no-control-regex -- opaque text reads as NUL
const PROPERTY = /\$\{([^\s"${}\0]+)\}/g
const MAX_DEPTH = 32
/** A property that refers to itself twice doubles the text on each pass, so the depth limit is not enough. */
const MAX_NESTED = 10_000
/** How long the file that claims a unique number is kept after the clock has passed that number. */
const CLAIM_LIFETIME_MS = 60_000
const DUMMY_PREFIX = '70381946250731'
const DUMMY = new RegExp(`${DUMMY_PREFIX}(\\d{7})`, 'g')

/**
 * At load time, these replace the values that are only known at run time.
 * Each is a fixed number, because digits are valid JSON both inside and outside a string.
 */
export class DummyValues {
  /** Whether a dummy replaces text that could be anything. If so, an error in the expanded file may not be real. */
  hasUnknownText = false
  readonly #placeholders: string[] = []

  forNumber(placeholder: string): string {
    return DUMMY_PREFIX + String(this.#placeholders.push(placeholder) - 1).padStart(7, '0')
  }

  forText(placeholder: string): string {
    this.hasUnknownText = true
    return this.forNumber(placeholder)
  }

  /** Puts the placeholders back, for a title or a message that must be the same on every load. */
  restore(text: string): string {
    return text.replace(DUMMY, (digits, index: string) => this.#placeholders[Number(index)] ?? digits)
  }
}

export function expandProperties(text: MappedText, format: FormatContext, phase: Phase): MappedText {
  const entries = Object.entries(format.vars)
  const options = new Variables(entries)
  const written = new Variables(
    entries.filter(([name]) => format.environment(`CALLSHEET_VAR_${name}`) === undefined),
  )
  const valueOf = (name: string): Json | undefined =>
    'variables' in phase ? ownVariable(name, phase.variables) : options.lookUp(name)

  // Only a value written in the `vars` option can contain placeholders. Any other value is data.
  const expanded = expandRepeatedly(text, (name) => {
    const value = written.lookUp(name)
    return value !== undefined && jsonEqual(value, valueOf(name)) ? toText(value) : undefined
  })
  const isInString = stringTracker(expanded.text)
  return expanded.replace(PROPERTY, ({ 0: placeholder, 1: name = '', index }, place) => {
    const value = valueOf(name)
    if (value !== undefined) {
      const kind = 'variables' in phase && isFromSetup(name, format.vars, phase.variables) ? 'data' : 'link'
      const data: UrlValue = { source: placeholder, value, kind }
      return [{ ...place, text: escapeData(name, toText(value), isInString(index)), data }]
    }
    if ('dummies' in phase) return [{ ...place, text: phase.dummies.forText(placeholder) }]
    const suggestion = didYouMean(name, [...options.names(), 'unique.request', 'unique.global'])
    throw new ScriptError(
      `The property ${quote(name)} has no value.${suggestion || ' Set it in the vars option.'}`,
    )
  })
}

function expandRepeatedly(text: MappedText, templateOf: (name: string) => string | undefined): MappedText {
  let nested = 0
  for (let depth = 0, current = text; ; depth++) {
    const next = current.replace(PROPERTY, ([, name = ''], place) => {
      const template = templateOf(name)
      if (template === undefined) return undefined
      if (depth === 0 || (depth < MAX_DEPTH && ++nested <= MAX_NESTED)) return [{ ...place, text: template }]
      throw new ScriptError(`The property ${quote(name)} refers to itself, or to too many others.`)
    })
    if (next === current) return current
    current = next
  }
}

/** Data must not be able to close the string that it is in, or to add keys or checks. */
function escapeData(name: string, text: string, isInString: boolean): string {
  if (isInString) return JSON.stringify(text).slice(1, -1)
  if (tryParseJson(text) !== undefined) return text
  throw new ScriptError(`The property ${quote(name)} is not one JSON value. Put it inside double quotes.`)
}

/** Returns a function that tells whether an offset is inside a JSON string. Call it with ascending offsets. */
function stringTracker(text: string): (offset: number) => boolean {
  let [index, isInside] = [0, false]
  return (offset) => {
    for (; index < offset; index++) {
      if (text[index] === '"') isInside = !isInside
      else if (text[index] === '\\') index++
    }
    return isInside
  }
}

export function expandUniqueNumbers(text: MappedText, next: (placeholder: string) => string): MappedText {
  let requestNumber: string | undefined
  return text.replace(/\$\{unique\.(request|global)\}/g, ([placeholder, kind], place) => [
    { ...place, text: kind === 'request' ? (requestNumber ??= next(placeholder)) : next(placeholder) },
  ])
}

/**
 * Counts up from the current time in milliseconds. A worker claims a number by creating a file with that name,
 * so no two threads or processes get the same number.
 */
export function uniqueCounter(): () => string {
  const folder = join(tmpdir(), `callsheet-unique-${process.getuid?.() ?? 'user'}`)
  let last = 0
  return () => {
    if (last === 0) removeOldClaims(folder, realNow() - CLAIM_LIFETIME_MS)
    do last = Math.max(last + 1, Math.floor(realNow()))
    while (
      // After a long pause, the file may be absent only because another worker's claim has been removed.
      !createIfAbsent(join(folder, String(last))) ||
      last < realNow() - CLAIM_LIFETIME_MS
    )
    return String(last)
  }
}

function removeOldClaims(folder: string, before: number): void {
  mkdirSync(folder, { recursive: true })
  for (const name of readdirSync(folder))
    if (Number(name) < before) rmSync(join(folder, name), { force: true })
}
