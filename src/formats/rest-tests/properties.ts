import {
  didYouMean,
  type FormatContext,
  type Json,
  jsonEqual,
  ownVariable,
  quote,
  ScriptError,
  type ScriptVariables,
  toText,
  tryParseJson,
  Variables,
} from '../kit.ts'
import type { MappedText } from './mapped-text.ts'
import type { StandIns } from './stand-ins.ts'

// oxlint-disable-next-line no-control-regex -- NUL is how sealed text reads
const PROPERTY = /\$\{([^\s"${}\0]+)\}/g
const MAX_DEPTH = 32
/** A property that names itself twice doubles the text on each pass, long before it is too deep. */
const MAX_NESTED = 10_000
/** While the file loads there are only the options; when it runs, also the base URL and what a setup bound. */
type Phase = { readonly standIns: StandIns } | { readonly variables: ScriptVariables }

export function fillProperties(text: MappedText, format: FormatContext, phase: Phase): MappedText {
  const entries = Object.entries(format.vars)
  const options = new Variables(entries)
  const written = new Variables(
    entries.filter(([name]) => format.environment(`CALLSHEET_VAR_${name}`) === undefined),
  )
  const valueOf = (name: string): Json | undefined =>
    'variables' in phase ? ownVariable(name, phase.variables) : options.lookUp(name)

  // Only what the `vars` option says is a template. Any other value is data.
  const expanded = fillRepeatedly(text, (name) => {
    const value = written.lookUp(name)
    return value !== undefined && jsonEqual(value, valueOf(name)) ? toText(value) : undefined
  })
  const isInString = stringTracker(expanded.text)
  return expanded.replace(PROPERTY, ({ 0: placeholder, 1: name = '', index }, place) => {
    const value = valueOf(name)
    if (value !== undefined) return [{ ...place, text: asData(name, toText(value), isInString(index)) }]
    if ('standIns' in phase) return [{ ...place, text: phase.standIns.forText(placeholder) }]
    const suggestion = didYouMean(name, [...options.names(), 'unique.request', 'unique.global'])
    throw new ScriptError(
      `The property ${quote(name)} has no value.${suggestion || ' Give it one in the vars option.'}`,
    )
  })
}

function fillRepeatedly(text: MappedText, templateOf: (name: string) => string | undefined): MappedText {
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

/** Data must not end its string, nor add keys or checks of its own. */
function asData(name: string, text: string, isInString: boolean): string {
  if (isInString) return JSON.stringify(text).slice(1, -1)
  if (tryParseJson(text) !== undefined) return text
  throw new ScriptError(`The property ${quote(name)} is not one JSON value. Put it inside double quotes.`)
}

/** Tells whether an offset is inside a JSON string. The offsets must come in order. */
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
