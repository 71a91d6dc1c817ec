import { Buffer } from 'node:buffer'
import { compile } from '../expression/compile.ts'
import { isName, lonePlaceholder, parsePlaceholders } from '../expression/placeholders.ts'
import type { Context } from '../script/plugin.ts'
import { toText } from '../source/json-text.ts'
import { type Json, toList } from '../source/json.ts'
import { escapePattern } from '../source/pattern.ts'
import { filledText, integer, listOf, named, oneOf, read, scalar, text } from '../source/shape.ts'
import { isReference } from './key.ts'

// The ways to write content that assertions, binders and bodies share.

const reference = scalar('"@file"', { type: 'string', pattern: '^@' }, (value): value is string => {
  return typeof value === 'string' && value.startsWith('@')
})
export const textContent = named('text, a list of lines or "@file"', oneOf(text, listOf(text)))
const byteList = listOf(integer('a byte, from 0 to 255', 0, 255))
export const binaryContent = named('a list of bytes or "@file"', oneOf(byteList, reference))
export const code = named('an expression, a list of lines or "@file"', oneOf(filledText, listOf(text, 1)))

export async function readText(argument: Json, context: Context): Promise<string> {
  if (isReference(argument)) return (await context.read(argument)).text()
  if (!Array.isArray(argument)) {
    const value = context.expand(argument)
    return Array.isArray(value) ? value.map(toText).join('\n') : toText(value)
  }
  return argument.map((line) => toText(context.expand(line))).join('\n')
}

export async function readBinary(argument: Json, context: Context): Promise<Uint8Array> {
  if (isReference(argument)) return (await context.read(argument)).bytes
  return Buffer.from(read(byteList, context.expand(argument)).map(Number))
}

/** JSON written in place, or named: a bare word is a variable, so that a misspelt one is not taken for text. */
export async function readNamedJson(argument: Json, context: Context): Promise<Json> {
  if (isReference(argument)) return (await context.read(argument)).json()
  if (typeof argument !== 'string') return context.expand(argument)
  const isVariable = isName(argument) || context.variables.get(argument) !== undefined
  return isVariable ? context.variables.require(argument) : context.expand(argument)
}

/** Code is never expanded as text: its placeholders become values when it runs. */
export async function readCode(argument: Json, context: Context): Promise<string> {
  return isReference(argument) ? (await context.read(argument)).code() : joinLines(argument)
}

export function validateCode(argument: Json): void {
  if (!isReference(argument)) compile(joinLines(argument))
}

export function joinLines(argument: Json): string {
  return toList(read(code, argument)).join('\n')
}

/** What a placeholder inserts into a pattern is text: the dots of a bound URL match only dots. */
export function expandPattern(written: string, context: Context): string {
  const parts = parsePlaceholders(written).map((part) => {
    if (typeof part === 'string') return part
    // The space keeps it from being a whole string, so that the `{L}` of `\p{L}` stays as written.
    const value = context.expandText(` ${part.source}`).slice(1)
    return value === part.source ? value : escapePattern(value)
  })
  return parts.join('')
}

/** The variable of which `"{name}"`, as a whole string, gives the text. */
export function loneVariable(
  written: Json,
  { variables }: Context,
): { name: string; value: Json } | undefined {
  const placeholder = typeof written === 'string' ? lonePlaceholder(parsePlaceholders(written)) : undefined
  if (placeholder?.kind !== 'variable') return undefined
  const value = variables.get(placeholder.name)
  return value === undefined ? undefined : { name: placeholder.name, value }
}
