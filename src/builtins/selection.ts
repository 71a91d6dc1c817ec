import { within } from '../expression/expand.ts'
import { isName, lonePlaceholder, parsePlaceholders } from '../expression/placeholders.ts'
import type { Context } from '../script/plugin.ts'
import { ScriptError } from '../source/errors.ts'
import type { Json } from '../source/json.ts'
import { described, filledText, named } from '../source/shape.ts'
import { quote } from '../source/wording.ts'

export const source = described(
  'A variable or an expression to look in, in place of the body.',
  named('a variable or an expression', filledText),
)

/** What a path or a link is looked for in: `from`, else the latest response's body. */
export function sourceValue(context: Context): Json {
  const { from } = context.companions
  if (typeof from === 'string') {
    return within('from', () => {
      const isVariable = isName(from) || context.variables.get(from) !== undefined
      return isVariable ? context.variables.require(from) : context.evaluate(from)
    })
  }
  const body = context.variables.get('responseBody')
  // Reading the response says why there is no JSON.
  return body === undefined || typeof body === 'string' ? context.response.json() : body
}

/** Fills a path's placeholders so that a value stays a value: inside quotes it is escaped. */
export function expandJsonPath(written: string, context: Context): string {
  const parts = parsePlaceholders(written)
  if (lonePlaceholder(parts)) return context.expandText(written)
  let path = ''
  for (const part of parts) {
    if (typeof part === 'string') {
      path += part
      continue
    }
    const value = context.expandText(part.source)
    const openQuote = /['"]/.exec(path.replace(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/g, ''))?.[0]
    if (!openQuote && !/^[\p{L}\p{N}_.+-]+$/u.test(value)) {
      throw new ScriptError(
        `${part.source} is ${quote(value)}, which would change the path. Put it in quotes: ['${part.source}'].`,
      )
    }
    const escaped = JSON.stringify(value).slice(1, -1)
    path += openQuote === "'" ? escaped.replaceAll('\\"', '"').replaceAll("'", "\\'") : escaped
  }
  return path
}
