// Warns about what follows a documented rule, but is almost always a mistake. docs/warnings.md lists them all.
import type { Warning } from '../../core/errors.ts'
import { isYaml } from '../../core/files.ts'
import { isJsonType, mediaType } from '../../core/http/messages.ts'
import { findRepeatedKey } from '../../core/json/convert.ts'
import { isNumber } from '../../core/json/numbers.ts'
import { isSetupOrTeardown } from '../../core/paths.ts'
import type { Body, Context } from '../../core/plugin.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { quote } from '../../core/wording.ts'
import type { ComposedStep } from '../compose.ts'
import { IMPLICIT_TEMPLATE, TEMPLATE_SUFFIX } from '../keys.ts'
import type { Scope } from '../placeholders/fill.ts'
import type { Placeholder } from '../placeholders/parse.ts'

type Warn = (code: string, message: string) => void

const FOREIGN_PLACEHOLDER = /\{\{\s*([a-z_$][\w.-]*)\s*\}\}|\$\{([a-z_][\w.-]*)\}/i

/** The warnings that a step's text gives, without running it. */
export function stepWarnings({ call, stream, env }: ComposedStep): Warning[] {
  const fields = [...env, ...(call?.headers ?? []), ...(call?.query ?? [])].map(({ value }) => value)
  // Placeholders are not filled in a GraphQL query.
  const body =
    call?.body?.members?.get('graphql')?.members?.get('variables') ??
    (call?.body?.members?.has('graphql') ? undefined : call?.body)
  const warnings = [...fields, body, stream?.body, call?.auth].flatMap((node) =>
    node ? foreignPlaceholdersIn(node) : [],
  )

  const name = /^[^?#]*?\/:([a-z_]\w*)(?=[/?#.]|$)/i.exec(String(call?.url.value))?.[1]
  if (call && name !== undefined) {
    const message = `":${name}" is sent as it is. For a variable, write {${name}}. For a literal colon, write {U+003A}${name}.`
    warnings.push({ code: 'route-parameter', message, at: call.url.at })
  }
  return warnings
}

/** A template's nodes are in every step that uses it. */
const foreignPlaceholders = new WeakMap<Node, Warning[]>()

function foreignPlaceholdersIn(root: Node): Warning[] {
  let warnings = foreignPlaceholders.get(root)
  if (warnings) return warnings
  foreignPlaceholders.set(root, (warnings = []))
  for (const { value, at } of scalarsIn(root))
    if (typeof value === 'string')
      warnOfForeignPlaceholder(value, (code, message) => warnings.push({ code, message, at }))
  return warnings
}

export function warnOfForeignPlaceholder(text: string, warn: Warn): void {
  const [written, doubled, dollar] = FOREIGN_PLACEHOLDER.exec(text) ?? []
  if (written === undefined) return
  const [name, literal] = doubled ? [doubled, `{{U+007B}${doubled}}}`] : [dollar, `{U+0024}{${dollar}}`]
  const meaning = doubled ? 'For literal braces' : 'For a dollar sign before it'
  warn(
    'foreign-placeholder',
    `${written} is not a placeholder here. Write {${name}}. ${meaning}, write ${literal}.`,
  )
}

/** The warnings about how a file is written. */
export function fileWarnings(tree: Node): Warning[] {
  if (!isYaml(tree.at.file.location)) return []
  return [...scalarsIn(tree)].flatMap(({ value, at }) => {
    const written =
      isNumber(value) && /^(?:\+|-?0)\d[\d.]*/.exec(at.file.text.slice(at.offset, at.offset + 100))?.[0]
    const message = `YAML reads ${written} as the number ${String(value)}. Put it in quotes, or write ${String(value)}.`
    return written ? [{ code: 'yaml-number', message, at }] : []
  })
}

export function unusedImplicitTemplate(items: readonly Node[]): Warning[] {
  const nameOf = ({ members }: Node): unknown =>
    [...(members ?? [])].find(([key]) => /^name$/i.test(key))?.[1].value
  const last = items.findLastIndex((item) => !String(nameOf(item)).endsWith(TEMPLATE_SUFFIX))
  const message = `${quote(IMPLICIT_TEMPLATE)} applies only to the steps after it, and there are none. Move it up, or remove it.`
  return items
    .slice(last + 1)
    .filter((item) => nameOf(item) === IMPLICIT_TEMPLATE)
    .map(({ at }) => ({ code: 'unused-template', message, at }))
}

export function checksNothing(steps: readonly ComposedStep[], { at }: Node): Warning[] {
  const checks = ({ call, preconditions, status, assertions }: ComposedStep): boolean =>
    call !== undefined || preconditions.length + status.length + assertions.length > 0
  if (steps.some(checks) || isSetupOrTeardown(at.file.location)) return []
  const message =
    'This file neither sends a request nor asserts anything. Add a check. If other scripts include it, remove ".test" from its name.'
  return [{ code: 'checks-nothing', message, at }]
}

/** `value` is data in the path of a URL. */
export function warnOfSlash(value: string, placeholder: Placeholder, scope: Scope): void {
  if (value.includes('/'))
    warnOfUrlSyntax('slash-in-path', 'adds segments to the path', value, placeholder, scope)
}

/** `value` ends the path of a URL. */
export function warnOfQuery(value: string, placeholder: Placeholder, scope: Scope): void {
  if (/[?#]/.test(value)) warnOfUrlSyntax('query-in-path', 'starts a query', value, placeholder, scope)
}

function warnOfUrlSyntax(
  code: string,
  effect: string,
  value: string,
  placeholder: Placeholder,
  scope: Scope,
): void {
  if (!('name' in placeholder)) return
  const reference =
    placeholder.kind === 'environment' ? `System.getenv('${placeholder.name}')` : placeholder.name
  scope.warn?.(
    code,
    `${placeholder.source} is ${quote(value)}, which ${effect}. To send it as one segment, write {=encodeURIComponent(${reference})}. If it is part of a URL, write {=${reference}}.`,
  )
}

/** `body` is a JSON body whose only key is a form's name with a `$`. */
export function warnOfDollarForm(
  { members = new Map<string, Node>() }: Node,
  isForm: (name: string) => boolean,
  warn: Warn,
): void {
  const [key = '', other] = members.keys()
  if (other !== undefined || !key.startsWith('$') || !isForm(key.slice(1))) return
  warn(
    'dollar-body',
    `This is sent as JSON with the key ${quote(key)}. For that body type, write ${quote(key.slice(1))}. To send this JSON, wrap it: {"json": …}.`,
  )
}

/** Compares what the body is with what its Content-Type header says. */
export function warnOfContentType({ content, contentType }: Body, declared: string, warn: Warn): void {
  if (
    isJsonType(contentType) &&
    /^(?:application\/x-www-form-urlencoded|multipart\/)/.test(mediaType(declared))
  )
    warn(
      'json-as-form',
      `The body is sent as JSON, but the Content-Type is ${mediaType(declared)}. Write {"form": …} or {"multipart": …}. To send JSON under that type, write it as {"text": …}.`,
    )

  const charset = /;\s*charset\s*=\s*"?([^";,\s]+)/i.exec(declared)?.[1]
  if (typeof content !== 'string' || charset === undefined || /^utf-?8$/i.test(charset)) return
  if (/[^\0-\x7f]/.test(content) || /^u(?:tf|cs)/i.test(charset))
    warn(
      'wrong-charset',
      `The body is sent as UTF-8, but the Content-Type says ${charset}. Declare utf-8, or send a file in that charset as {"binary": "@file"}.`,
    )
}

/** Returns a listener for the values that are inserted into one XML body. */
export function watchXmlSyntax(): NonNullable<Scope['onInsert']> {
  let isInCdata = false
  return (value, placeholder, previous, scope) => {
    const [opened, closed] = [previous.lastIndexOf('<![CDATA['), previous.lastIndexOf(']]>')]
    if (opened !== closed) isInCdata = opened > closed
    if (isInCdata || !('name' in placeholder) || !/<|&(?!#?\w+;)/.test(value)) return
    scope.warn?.(
      'unescaped-xml',
      `${placeholder.source} is ${quote(value)}, which XML reads as markup. For text, write {=escapeXml(${placeholder.name})}. For markup, write {=${placeholder.name}}.`,
    )
  }
}

export function warnOfRepeatedKey({ response, warn }: Context): void {
  const key = findRepeatedKey(response.text())
  if (key === undefined) return
  warn(
    'repeated-key',
    `The response has the key ${quote(key)} twice in one object, and only its last value is checked. If that is expected, check the body with "text", "jsonPath" or an expression.`,
  )
}

/** `+` and `.` are in many header values, where they are seldom meant as a regex. */
export function warnOfAccidentalRegex(regex: string, value: string, { warn }: Context): void {
  if (!/^[\w /;=,:"-]+(?:[.+][\w /;=,:"-]+)+$/.test(regex)) return
  warn(
    'accidental-regex',
    `${quote(value)} passes only because ${quote(regex)} is read as a regex. To compare exactly, write ${quote(regex.replace(/[.+]/g, '\\$&'))}. If it is a regex, put it in parentheses.`,
  )
}

function* scalarsIn(node: Node, seen = new Set<unknown>()): Generator<Node> {
  const children = node.members ?? node.items
  if (!children) return yield node
  // A YAML alias shares its children with its anchor.
  if (seen.has(children)) return
  seen.add(children)
  for (const child of children.values()) yield* scalarsIn(child, seen)
}
