import { isUint8Array } from 'node:util/types'
import type { StepRun } from '../core/engine/step-run.ts'
import { atPosition, ScriptError } from '../core/errors.ts'
import {
  checkHeader,
  HttpHeaders,
  type HttpRequest,
  mediaType,
  Signer,
  type SigningCredentials,
  withHeader,
} from '../core/http/messages.ts'
import { appendQuery, resolveUrl } from '../core/http/url.ts'
import type { Transport } from '../core/http/wire.ts'
import type { Body } from '../core/plugin.ts'
import { propertyOf } from '../core/reflect.ts'
import { isValid, recordOf, string, validated } from '../core/shape.ts'
import { type Node, positionOf } from '../core/syntax/tree.ts'
import { describeValue, formatList, preview, quote } from '../core/wording.ts'
import type { Call } from './compose.ts'
import { runHandler } from './context.ts'
import { METHODS, milliseconds } from './keys.ts'
import { watchStringified } from './lint/hints.ts'
import {
  warnOfContentType,
  warnOfDollarForm,
  warnOfForeignPlaceholder,
  watchXmlSyntax,
} from './lint/warnings.ts'
import { expandUrl } from './placeholders/embed.ts'
import { expand, expandText, type Scope } from './placeholders/fill.ts'
import { isName, isTypedPlaceholder } from './placeholders/parse.ts'
import { type Invocation, type Registry, registryOf } from './registry.ts'
import { expandFields, expandHeaders, scopeAt, scopeOf } from './scope.ts'

/** Builds a step's request in the documented order (URL, query and headers, body, authentication), and sends it. */
export async function sendCall(call: Call, run: StepRun, transport?: Transport): Promise<void> {
  const scope = requestScope(run)
  const at = positionOf(call.url)
  const written = String(call.url.value)
  const method = atPosition(at, () => methodOf(call, scope))
  const url = atPosition(at, () => {
    const expanded = expandUrl(written, scopeAt(call.url, run, scope))
    const address = call.protocols ? expanded.replace(/^ws(?=s?:\/\/)/i, 'http') : expanded
    return resolveUrl(address, run.variables.get('baseUrl'), written.trim().startsWith('{'))
  })
  const query = expandFields(call.query, scope)
  const headers = expandHeaders(call.headers, run.session.settings, scope, call.url.at)
  if (call.protocols) headers.push(['Upgrade', 'websocket'])
  const ownHeaders = call.headers.map(({ name }) => name.toLowerCase())

  // Body and authentication handlers can read the request so far.
  run.request = { method, url: appendQuery(url, query), headers: new HttpHeaders(headers) }
  if (call.body && call.body.value !== null)
    run.request = withBody(run.request, await createBody(call.body, run, scope), ownHeaders)
  const credentials = call.auth && (await authenticate(call.auth, run, scope))
  const { timeout, followRedirects, usesCookies, checksContract } = call
  await run.call(run.request, {
    at,
    credentials,
    ownHeaders,
    followRedirects,
    usesCookies,
    checksContract,
    transport,
    timeout: timeoutOf(timeout, scope),
  })
}

/** Without this, a `{name}` that was meant for a variable would silently send the test's title. */
export function requestScope(run: StepRun): Scope {
  return { hidden: run.variables.isBound('name') ? undefined : 'name', ...scopeOf(run) }
}

export function timeoutOf(timeout: Node | undefined, scope: Scope): number | undefined {
  return (
    timeout && atPosition(timeout.at, () => Number(validated(milliseconds, expand(timeout.value, scope))))
  )
}

/** A method is case-sensitive, but the standard ones may be written in any case, as their keys may. */
function methodOf({ method: written }: Call, scope: Scope): string {
  const method = expandText(written, scope, 'fail')
  if (method !== written && !/^[\w!#$%&'*+.^`|~-]+$/.test(method))
    throw new ScriptError(`${written} is ${quote(method)}, which is not a valid method.`)
  if (/^connect$/i.test(method))
    throw new ScriptError('CONNECT opens a tunnel, which a script cannot use. See the proxy option.')
  return METHODS.find((each) => each === method.toUpperCase()) ?? method
}

/** An object selects a body form only by its one key, in the exact case. Anything else could be the user's JSON. */
export function namedBodyForm(body: Node, registry: Registry): Invocation<Body> | undefined {
  const [[key, argument] = [], other] = body.members ?? []
  const definition = key === undefined || other ? undefined : registry.bodies.get(key)
  return definition && argument && definition.name === key
    ? { definition, argument, companions: new Map() }
    : undefined
}

function impliedBodyForm(body: Node, registry: Registry, scope: Scope): Invocation<Body> {
  const { value } = body
  const isVariable = (text: string): boolean =>
    isName(text) && text !== scope.hidden && scope.variables.lookUp(text) !== undefined
  const isText =
    typeof value === 'string' && !value.startsWith('@') && !isTypedPlaceholder(value) && !isVariable(value)
  const definition = registry.bodies.get(isText ? 'text' : 'json')
  if (!definition) throw new ScriptError('The built-in bodies are not registered.')
  return { definition, argument: body, companions: new Map() }
}

export async function createBody(body: Node, run: StepRun, scope: Scope): Promise<Body> {
  const named = namedBodyForm(body, registryOf(run))
  if (named?.definition.name === 'text')
    run.notes.add(
      `The body was sent as plain text. To send ${preview(body.value, 40)} as JSON, wrap it: {"json": …}.`,
    )
  const form = named ?? impliedBodyForm(body, registryOf(run), scope)
  const warn = (code: string, message: string): void => run.warn({ code, message, at: positionOf(body) })
  if (!named) warnOfDollarForm(body, (name) => registryOf(run).bodies.get(name) !== undefined, warn)
  const declared = run.request?.headers.get('content-type') ?? ''
  const isXml = form.definition.name === 'text' && /[/+]xml$/.test(mediaType(declared))
  const watched = {
    ...scope,
    onRead: warnOfForeignPlaceholder,
    onStringify: watchStringified(run),
    ...(isXml && { onInsert: watchXmlSyntax() }),
  }

  const result: unknown = await runHandler(form, run, { scope: watched, unbound: 'keep' })
  const [content, contentType] = [propertyOf(result, 'content'), propertyOf(result, 'contentType')]
  if ((typeof content === 'string' || isUint8Array(content)) && typeof contentType === 'string') {
    warnOfContentType({ content, contentType }, declared, warn)
    return { content, contentType }
  }
  throw new ScriptError(
    `${quote(form.definition.name)} must return { content, contentType }, but returned ${describeValue(result)}.`,
    body,
  )
}

function withBody(
  request: HttpRequest,
  { content, contentType }: Body,
  ownHeaders: readonly string[],
): HttpRequest {
  const own = request.headers.get('content-type')
  const isRemoved = own === undefined && ownHeaders.includes('content-type')
  const type = own === undefined ? contentType : withBoundary(own, contentType)
  const headers =
    isRemoved || type === own ? request.headers : withHeader(request.headers, 'Content-Type', type)
  return { ...request, headers, body: typeof content === 'string' ? Buffer.from(content) : content }
}

/** A script cannot know the multipart boundary, and an inherited `application/json` would be wrong for parts. */
function withBoundary(own: string, generated: string): string {
  const boundary = /; boundary=.*/.exec(generated)?.[0]
  if (boundary === undefined) return own
  return mediaType(own).startsWith('multipart/')
    ? own.replace(/;\s*boundary=[^;]*/i, '') + boundary
    : generated
}

async function authenticate(item: Node, run: StepRun, scope: Scope): Promise<SigningCredentials> {
  let all: SigningCredentials = {}
  const authorizing: string[] = []
  for (const invocation of registryOf(run).auth.resolve(item)) {
    const result: unknown = await runHandler(invocation, run, { scope, unbound: 'fail' })
    const [headers = {}, query = {}] = [propertyOf(result, 'headers'), propertyOf(result, 'query')]
    if (
      typeof result !== 'object' ||
      !isValid(recordOf(string), headers) ||
      !isValid(recordOf(string), query)
    )
      throw new ScriptError(
        `${quote(invocation.definition.name)} must return { headers, query }, with string values.`,
        item,
      )
    atPosition(item.at, () => Object.entries(headers).forEach(checkHeader))
    const singleUse = all.singleUse || propertyOf(result, 'singleUse') === true
    const given = propertyOf(result, 'signer')
    const signer = given instanceof Signer ? given : undefined
    if (signer || Object.keys(headers).some((name) => /^authorization$/i.test(name)))
      authorizing.push(quote(invocation.definition.name))
    all = {
      headers: { ...all.headers, ...headers },
      query: { ...all.query, ...query },
      singleUse,
      signer: signer ?? all.signer,
    }
  }
  if (all.signer && authorizing.length > 1)
    throw new ScriptError(
      `${formatList(authorizing)} each set the Authorization header. Keep one of them.`,
      item,
    )
  return all
}
