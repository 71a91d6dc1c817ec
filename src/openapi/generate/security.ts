import { type Json, type JsonObject, memberOf } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import type { OpenApiDocument } from '../document.ts'
import type { Operation } from '../operations.ts'
import { Gap } from './gap.ts'
import { literal } from './literal.ts'
import { wordsOf } from './names.ts'

interface Scheme {
  readonly name: string
  readonly kind: 'bearer' | 'basic' | 'header' | 'query' | 'cookie' | 'certificate' | 'unknown'
  /** The header, query parameter or cookie that holds an API key. */
  readonly field: string
}

/** The sets of schemes, any one of which lets a caller in. Empty when anyone may call. */
export function requirementsOf(document: OpenApiDocument, operation: Operation): Scheme[][] {
  const listed = document.get(operation.node, 'security') ?? document.get(document.root, 'security')
  const sets = (listed?.items ?? []).map((each) =>
    document.entries(each).map(([name]) => schemeOf(document, name)),
  )
  return sets.some((set) => set.length === 0) ? [] : sets
}

/** A token that a login gives also goes in an API key named Authorization, which is how Swagger 2.0 says bearer. */
export function takesToken({ kind, field }: Scheme): boolean {
  return kind === 'bearer' || (kind === 'header' && /^authorization$/i.test(field))
}

/** The keys of a template that meets all the schemes: with `token`, else from the environment. */
export function credentialsFor(schemes: readonly Scheme[], token: string | undefined): JsonObject {
  let auth: Json | undefined
  const fields = { header: new Map<string, string>(), query: new Map<string, string>() }
  const cookies: string[] = []
  for (const scheme of schemes) {
    const { name, kind, field } = scheme
    const secret = (suffix = ''): string => `{env:${environmentName(name)}${suffix}}`
    if (kind === 'unknown')
      throw new Gap(`The security scheme ${quote(name)} is not one that can be generated.`)
    if (token !== undefined && takesToken(scheme)) auth = { bearer: token }
    else if (kind === 'bearer') auth = { bearer: secret() }
    else if (kind === 'basic') auth = { basic: true, login: secret('_USER'), password: secret('_PASSWORD') }
    else if (kind === 'cookie') cookies.push(`${literal(field)}=${secret()}`)
    // A certificate belongs to the connection, so it is the `tls` option's.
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

/** The prefix keeps a document from choosing which of the machine's secrets is sent. */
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
  return { name, kind: kindOf(type, text('name') && text('in')), field: text('name') }
}

function kindOf(type: string, place: string): Scheme['kind'] {
  if (type === 'bearer' || type === 'oauth2' || type === 'openIdConnect') return 'bearer'
  if (type === 'basic') return type
  if (type === 'mutualTLS') return 'certificate'
  return type === 'apiKey' && (place === 'header' || place === 'query' || place === 'cookie')
    ? place
    : 'unknown'
}
