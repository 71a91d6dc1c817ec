// A schema file is often shared with other tools, and its braces are mostly its own: "/users/{name}", "\p{L}".
import { ScriptError } from '../../core/errors.ts'
import { parseTree, toSourceFile } from '../../core/files.ts'
import { isObject, type Json } from '../../core/json/value.ts'
import type { Context, Resource } from '../../core/plugin.ts'
import { type Node, nodeAt } from '../../core/syntax/tree.ts'
import { parsePlaceholders, type Part } from './parse.ts'

const PROSE = new Set(['title', 'description', '$comment'])

/** Fills `{name}` only if the user bound that variable. The forms that can only be placeholders work as usual. */
export function readSchemaFile(resource: Resource, context: Context): Json {
  const tree = resource.isData ? undefined : parseIfValid(resource)
  if (!tree) return resource.json()
  try {
    return context.expand(escapeUnbound(tree.value, context))
  } catch (error) {
    if (error instanceof ScriptError) error.at ??= nodeAt(tree, error.path).at
    throw error
  }
}

/** A syntax error is left for the resource to report, since it masks the file's secrets first. */
function parseIfValid({ location, bytes }: Resource): Node | undefined {
  try {
    return parseTree(toSourceFile(location, bytes))
  } catch {
    return undefined
  }
}

function escapeUnbound(value: Json, context: Context, key = ''): Json {
  if (typeof value === 'string') return escapeText(value, context, PROSE.has(key))
  if (Array.isArray(value)) return value.map((item) => escapeUnbound(item, context))
  if (!isObject(value)) return value
  return Object.fromEntries(
    Object.entries(value).map(([name, member]) => [
      escapeText(name, context),
      escapeUnbound(member, context, name),
    ]),
  )
}

function escapeText(text: string, context: Context, isProse = false): string {
  if (!text.includes('{')) return text
  const escape = (literal: string): string => literal.replaceAll('{', '{U+007B}')
  try {
    const escaped = parsePlaceholders(text)
      .map((part, index, parts) => {
        if (typeof part === 'string') return escape(part)
        const before = parts[index - 1]
        const isRegexEscape = typeof before === 'string' && /\\[pPu]$/.test(before)
        return isRegexEscape || isUnbound(part, context) ? escape(part.source) : part.source
      })
      .join('')
    // A description may quote any template, so one that cannot be filled is no error.
    if (isProse) context.expand(escaped)
    return escaped
  } catch {
    return isProse ? escape(text) : text
  }
}

function isUnbound(part: Exclude<Part, string>, { variables }: Context): boolean {
  if (part.kind !== 'variable') return false
  const { name, fallback } = part
  const roots = [name, ...[...name.matchAll(/[.[]/g)].map(({ index }) => name.slice(0, index))]
  // The user gives the base URL too, though as an option.
  if (name === 'baseUrl' || roots.some((root) => variables.isBound(root))) return false
  return !fallback || variables.get(name) !== undefined
}
