// Reads the arguments that assertions, binders and bodies have in common: text, bytes, JSON and code.
import { Buffer } from 'node:buffer'
import { toText } from '../../core/json/convert.ts'
import { type Json, toArray } from '../../core/json/value.ts'
import type { Context } from '../../core/plugin.ts'
import {
  arrayOf,
  integer,
  named,
  nonEmptyString,
  oneOf,
  scalar,
  string,
  validated,
} from '../../core/shape.ts'
import { compile } from '../expression/evaluate.ts'
import { isName, lonePlaceholder, parsePlaceholders } from '../placeholders/parse.ts'
import { isReference } from './key.ts'

const reference = scalar('"@file"', { type: 'string', pattern: '^@' }, (value): value is string => {
  return typeof value === 'string' && value.startsWith('@')
})
export const textContent = named('a string, an array of lines or "@file"', oneOf(string, arrayOf(string)))
const byteList = arrayOf(integer('a byte, from 0 to 255', 0, 255))
export const binaryContent = named('an array of bytes or "@file"', oneOf(byteList, reference))
export const code = named(
  'an expression, an array of lines or "@file"',
  oneOf(nonEmptyString, arrayOf(string, 1)),
)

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
  return Buffer.from(validated(byteList, context.expand(argument)).map(Number))
}

/** Reads inline JSON, a file or a variable. A bare word is always a variable, so that a typo is an error. */
export async function readNamedJson(argument: Json, context: Context): Promise<Json> {
  if (isReference(argument)) return (await context.read(argument)).json()
  if (typeof argument !== 'string') return context.expand(argument)
  const isVariable = isName(argument) || context.variables.get(argument) !== undefined
  return isVariable ? context.variables.require(argument) : context.expand(argument)
}

/** Code is never expanded as a string. Its placeholders become values when it runs. */
export async function readCode(argument: Json, context: Context): Promise<string> {
  return isReference(argument) ? (await context.read(argument)).code() : joinLines(argument)
}

export function validateCode(argument: Json): void {
  if (!isReference(argument)) compile(joinLines(argument))
}

export function joinLines(argument: Json): string {
  return toArray(validated(code, argument)).join('\n')
}

/** Returns the variable's name and value if the whole string is one `"{name}"` placeholder. */
export function loneVariable(
  written: Json,
  { variables }: Context,
): { name: string; value: Json } | undefined {
  const placeholder = typeof written === 'string' ? lonePlaceholder(parsePlaceholders(written)) : undefined
  if (placeholder?.kind !== 'variable') return undefined
  const value = variables.get(placeholder.name)
  return value === undefined ? undefined : { name: placeholder.name, value }
}
