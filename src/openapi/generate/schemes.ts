// Reads security schemes, and writes the credentials that satisfy them.
import { type Json, type JsonObject, memberOf } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import type { OpenApiDocument } from '../document.ts'
import type { Operation } from '../operations.ts'
import { literal, wordsOf } from './names.ts'
import { SkipError } from './step.ts'

export interface Scheme {
  readonly name: string
  readonly kind: 'bearer' | 'basic' | 'digest' | 'header' | 'query' | 'cookie' | 'certificate' | 'unknown'
  /** The header, query parameter or cookie that contains an API key. */
  readonly field: string
  /** What goes before the secret in the Authorization header, such as `Token`. */
  readonly word?: string | undefined
}

/** Returns the alternative sets of security schemes. Empty if the operation needs no authentication. */
export function requirementsOf({ document, node }: Operation): Scheme[][] {
  const listed = document.items('security', node, document.root)
  const sets = listed.map((each) => document.entries(each).map(([name]) => schemeOf(document, name)))
  return sets.some((set) => set.length === 0) ? [] : sets
}

/** Swagger 2.0 has no bearer scheme, so documents use an API key named Authorization for the login's token. */
export function takesToken({ kind, field }: Scheme): boolean {
  return kind === 'bearer' || (kind === 'header' && /^authorization$/i.test(field))
}

/** Returns the keys of a template that satisfies all the schemes, using `token`, a `fixed` secret or the environment. */
export function credentialsFor(
  schemes: readonly Scheme[],
  token: string | undefined,
  fixed?: string,
): JsonObject {
  let auth: Json | undefined
  const fields = { header: new Map<string, string>(), query: new Map<string, string>() }
  const cookies: string[] = []
  for (const scheme of schemes) {
    const { name, kind, field, word } = scheme
    const secret = (suffix = ''): string => fixed ?? `{env:${environmentName(name)}${suffix}}`
    if (kind === 'unknown') throw new SkipError(`The security scheme ${quote(name)} is not supported.`)
    if (word && !/^bearer$/i.test(word)) fields.header.set('Authorization', `${word} ${token ?? secret()}`)
    else if (token !== undefined && takesToken(scheme)) auth = { bearer: token }
    else if (kind === 'bearer' || word) auth = { bearer: secret() }
    else if (kind === 'basic' || kind === 'digest')
      auth = { [kind]: true, login: secret('_USER'), password: secret('_PASSWORD') }
    else if (kind === 'cookie') cookies.push(`${literal(field)}=${secret()}`)
    // A certificate belongs to the connection, so the `tls` option sets it.
    else if (kind === 'certificate') continue
    else if (schemes.length === 1) auth = { apiKey: secret(), [kind]: literal(field) }
    else fields[kind].set(literal(field), secret())
  }
  if (cookies.length > 0) fields.header.set('Cookie', cookies.join('; '))
  return {
    ...(fields.header.size > 0 && { headers: Object.fromEntries(fields.header) }),
    ...(fields.query.size > 0 && { query: Object.fromEntries(fields.query) }),
    ...(auth && { auth }),
  }
}

/** The `API_` prefix prevents a document from choosing which of the machine's secrets is sent. */
function environmentName(scheme: string): string {
  const words = wordsOf(scheme).filter(
    (word, index) => /^\w+$/.test(word) && !(index === 0 && word === 'api'),
  )
  return `API_${words.join('_').toUpperCase() || 'KEY'}`
}

function schemeOf(document: OpenApiDocument, name: string): Scheme {
  const place = document.version === '2.0' ? ['securityDefinitions'] : ['components', 'securitySchemes']
  const definition = document.get(document.root, ...place, name)?.value
  const text = (key: string): string => String(memberOf(definition, key) ?? '')
  const type = text('type') === 'http' ? text('scheme').toLowerCase() : text('type')
  if (text('type') === 'http' && /^(?:token|jwt|api-?key)$/.test(type))
    return { name, kind: 'header', field: 'Authorization', word: text('scheme') }
  const scheme = { name, kind: kindOf(type, text('name') && text('in')), field: text('name') }
  return scheme.kind === 'header' && takesToken(scheme)
    ? { ...scheme, word: wordIn(text('description')) }
    : scheme
}

/** What stands for the secret in a description: `<key>`, `{token}`, `xxx.yyy`, `YOUR_KEY`, or a sample of it. */
const SAMPLE_SECRET = String.raw`(?:[<{$]|\[[\w -]+\](?!\()|[xX]{3}|[A-Z]+_[A-Z]|your[_-]|eyJ|[a-z]*\d\w{4})`
const SCHEME_WORDS = [
  /\b(Bearer)\b/,
  /\b[pP]refix(?:ed)?(?: with| by| of| is)?(?: the word)?:? ["'`]([A-Za-z][\w-]*) ?["'`]/,
  /["'`]([A-Za-z][\w-]*) ?["'`] prefix/,
  new RegExp(String.raw`Authorization: *([A-Za-z][\w-]*) +${SAMPLE_SECRET}`),
  new RegExp(String.raw`(?:^|[:"'\x60])\s*([A-Za-z][\w-]*) ${SAMPLE_SECRET}`, 'm'),
]

/** OpenAPI has no field for the word before an API key, so documents give it in the description. */
function wordIn(description: string): string | undefined {
  const [bearer, ...others] = SCHEME_WORDS.map((regex) => regex.exec(description)?.[1])
  return others.find((word) => word && !/^(?:use|send|enter|example|the|your|format)$/i.test(word)) ?? bearer
}

function kindOf(type: string, place: string): Scheme['kind'] {
  if (type === 'bearer' || type === 'oauth2' || type === 'openIdConnect') return 'bearer'
  if (type === 'basic' || type === 'digest') return type
  if (type === 'mutualTLS') return 'certificate'
  if (type === 'apiKey' && (place === 'header' || place === 'query' || place === 'cookie')) return place
  return 'unknown'
}
